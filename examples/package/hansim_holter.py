"""A system that is installed as a package, so that every command knows it by name."""

import hansim


class Holter(hansim.System):
    """A recorder whose converter runs as fast as its memory allows."""

    bits: int = hansim.count(12, "the converter's resolution", low=4, high=24)
    memory: float = hansim.quantity(32e6, "", "the bytes that it can store")
    days: float = hansim.quantity(1, "", "how long it must record")

    def blocks(self):
        samples = 8 * self.memory / self.bits
        return {"adc": hansim.Pcm(bits=self.bits, sample_rate=samples / (86400 * self.days))}
