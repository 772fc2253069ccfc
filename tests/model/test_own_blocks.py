"""A mistake in a user's block is named at once, and harms nothing else."""

import dataclasses

import numpy as np
import pytest

import hansim
from hansim import Chain, Events, InputError, Output, Pcm, Signal
from tests.own_blocks import ECG, Joiner, Linear, doing, sampled


def with_hole(x):
    _, volts = sampled(x)
    volts[3000] = np.nan
    return Output(Signal(volts, 5000, x.start))


@pytest.mark.parametrize(
    ("apply", "named"),
    [
        (lambda x: 1 / 0, r"Odd raised ZeroDivisionError.*own_blocks.py, line \d+"),
        (lambda x: x, r"must return hansim.Output\(value\), not Waveform"),
        (lambda x: Output(sampled(x)[1]), r"gave ndarray.*hansim.Signal\(values, rate, start\)"),
        (lambda x: Output(Events([0, 1], [1, -1])), "set gives = hansim.Events"),
        (with_hole, "1 of the .* samples that it gave are not finite"),
        (lambda x: Output(x, {"Peak (V)": 1}), "cannot name a metric"),
        (lambda x: Output(x, {"peak_v": [1, 2]}), "must be a number"),
        (lambda x: Output(x, {"peak_v": np.nan}), "came out as nan"),
        (lambda x: Output(x, files={"../a": b""}), "no folder"),
        (lambda x: Output(x, files={"result.json": b""}), "files of its own"),
        (lambda x: Output(x, details={"metrics": 1}), "a key 'metrics' of its own"),
        (lambda x: Output(x, details={"mine": np.ones(2)}), "plain JSON"),
        (lambda x: Output(x, traces=[1]), "traces must be a dict"),
        (lambda x: Output(x.delayed(9)), "same clock: give a Signal its start"),
        (lambda x: Output(x, traces={"a": ([0, 1], [0])}), "of one length"),
    ],
)
def test_a_block_that_returns_the_wrong_thing_is_named(apply, named):
    with pytest.raises(InputError, match=f"Block 'mine': .*{named}"):
        Chain(mine=doing(apply), adc=Pcm(), input_gain=1).run(ECG, "ideal")


@pytest.mark.parametrize(
    ("apply", "named"),
    [
        (lambda x: Output(x.scaled(0)), "Block 'adc': Its input is flat"),
        (lambda x: Output(x.delayed(100)), "must be on the same clock"),
    ],
)
def test_an_output_that_no_converter_can_use_is_refused(apply, named):
    with pytest.raises(InputError, match=named):
        Chain(mine=doing(apply), adc=Pcm()).run(ECG, "ideal")


def test_events_out_of_order_are_refused():
    backwards = doing(lambda x: Output(Events([1, 0], [0, 0])), gives=Events)
    with pytest.raises(InputError, match="finite, and in order"):
        Chain(adc=backwards, dac=Joiner()).run(ECG, "ideal")


def test_a_block_that_changes_its_input_harms_no_later_run():
    def doubles(x):
        x.coefficients[:] *= 2
        return Output(x)

    chain = Chain(amp=doing(doubles), adc=Pcm(bits=16), input_gain=0.1)
    gains = [chain.run(ECG, "ideal").metrics["gain"] for _ in range(2)]
    assert gains[0] == gains[1] == pytest.approx(2, rel=0.02)


def test_what_a_block_found_reaches_the_result_and_its_folder(tmp_path):
    def reports(x):
        traces, details = {"inside": sampled(x, 100)}, {"mine": {"taps": [1, 2]}}
        return Output(
            x, {"gain": 7}, "Mind this.", traces=traces, files={"a.txt": b"hi"}, details=details
        )

    result = Chain(mine=doing(reports), adc=Pcm(bits=12, sample_rate=900)).run(ECG, "ideal")
    # The plain name describes the whole chain.
    assert (result.metrics["mine.gain"], round(result.metrics["gain"], 2)) == (7, 1)
    result.save(tmp_path)
    loaded = hansim.load_result(tmp_path)
    assert "Block 'mine': Mind this." in loaded.warnings
    assert loaded.to_dict()["mine"] == {"taps": [1, 2]}
    assert np.array_equal(loaded.traces["inside"].values, result.traces["inside"].values)
    assert (tmp_path / "a.txt").read_bytes() == b"hi"


def test_a_block_is_told_its_design_and_may_score_what_it_tries():
    class Trimmer(hansim.Block):
        offset: float = hansim.quantity(0, "V")

        def apply(self, x, context):
            tried = context.downstream(x.scaled(1e-3)).error_db
            return Output(x, {"off_by_v": self.offset - context.nominal.offset, "small_db": tried})

    chain = Chain(trim=Trimmer(offset=0.1), adc=Pcm(bits=16, sample_rate=2000), input_gain=1)
    study = hansim.monte_carlo(chain, ECG, {"trim.offset": "10mV"}, runs=5, jobs=1)
    assert study.table["off_by_v"] == pytest.approx(study.table["trim.offset"] - 0.1)
    assert (study.table["small_db"] > study.table["error_db"] + 20).all()


def test_a_chain_has_the_engines_that_all_its_blocks_have():
    chain = Chain(mine=doing(Output, engines={"fast": 1.0, "ideal": 9.0}), adc=Pcm())
    assert chain.engines == {"fast": 1.0, "ideal": 9.0}
    with pytest.raises(InputError, match="no spice engine"):
        chain.run(ECG)
    with pytest.raises(InputError, match="takes at most 1 s"):
        chain.run(ECG, "fast")


def test_a_system_that_cannot_make_its_blocks_says_where():
    class Broken(hansim.System):
        def blocks(self):
            return {"amp": Linear(gain=self.gian)}

    with pytest.raises(InputError, match=r"Broken.blocks\(\) raised AttributeError.*line \d+"):
        Broken().run(ECG, "ideal")


@pytest.mark.parametrize("study", [hansim.monte_carlo, hansim.sensitivity])
def test_a_lone_block_is_sent_to_a_chain(study):
    with pytest.raises(InputError, match=r"Put the block in a chain: hansim.Chain\(block=Linear"):
        study(Linear(), ECG)


def test_a_subclass_may_give_a_parameter_another_default():
    class Fine(Pcm):
        bits = 12
        sample_rate: float = "1k"

    assert Fine().run(ECG, "ideal").metrics["bit_rate"] == 12_000
    assert Fine(bits=6).params["bits"] == 6 and Fine().describe()["sample_rate"].unit == "Hz"


def test_fields_may_hold_arrays_and_samples_may_have_a_unit():
    class Taps(hansim.Block):
        taps: np.ndarray = np.ones(3)
        more: list = dataclasses.field(default_factory=lambda: [2])

        def apply(self, x, context):
            millivolts = 1e3 * self.taps.sum() * self.more[0] * sampled(x)[1]
            return Output(Signal(millivolts, 5000, x.start, unit="mV"))

    assert Chain(a=Taps()).run(ECG, "fast").metrics["gain"] == pytest.approx(6)


def sets_state(self, **settings):
    hansim.Block.__init__(self, **settings)
    object.__setattr__(self, "k", 7)


@pytest.mark.parametrize(
    ("base", "members", "named"),
    [
        (Pcm, {"apply": lambda *_: None}, "Mine.apply would never be called"),
        (Linear, {"engines": ("fast",)}, "`engines` gives the longest signal"),
        (Linear, {"gives": "Events"}, "`takes` and `gives` are each"),
        (Linear, {"takes": Signal}, "`takes` and `gives` are each"),
        (Linear, {"params": hansim.quantity(1)}, "Mine.params: hansim uses that name"),
        (Linear, {"gain": "much"}, "gain: 'much' is not"),
        (
            Linear,
            {"__post_init__": lambda self: setattr(self, "k", 1)},
            "is frozen.*cached_property",
        ),
        (
            hansim.Block,
            {"__init__": sets_state, "g": hansim.quantity(1)},
            "keeps k outside its fields",
        ),
    ],
)
def test_a_class_that_would_not_do_what_it_says_is_refused(base, members, named):
    with pytest.raises(InputError, match=named):
        Chain(mine=type("Mine", (base,), members)()).with_params(
            {"mine.g*": 2} if base is not Pcm else {}
        )
