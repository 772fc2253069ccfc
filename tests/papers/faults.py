"""Ways to break the real blocks and netlists. None touches `hansim.papers`."""

import functools
from dataclasses import replace

import numpy as np

from hansim.blocks.adcs.lcadc import tracker
from hansim.blocks.adcs.pcm import dac
from hansim.blocks.adcs.pcm import spice as pcm_spice
from hansim.blocks.adcs.rmpi import circuit as rmpi_circuit
from hansim.blocks.adcs.rmpi import fast as rmpi_fast
from hansim.blocks.adcs.rmpi.bank import HALF_PARTS
from hansim.blocks.encoders import ideal
from hansim.blocks.encoders import spice as encoder_spice
from hansim.blocks.link import fast as link_fast
from hansim.blocks.link import parts, sensor
from hansim.blocks.link.pieces import Pulses


def wrap(patch, module, name, broken):
    """`broken` is given the sound function, and then its arguments."""
    sound = getattr(module, name)
    patch.setattr(module, name, functools.partial(broken, sound))


def trigger_is_5_percent_narrow_and_jitters_by_10_ns(patch):
    def broken(sound, u, start, stop, b, kappa_delta):
        events = sound(u, start, stop, b, 0.95 * kappa_delta)
        jitter = np.random.default_rng(0).normal(0, 1e-8, len(events))
        return replace(events, times=events.times + jitter)

    wrap(patch, ideal, "trigger_times", broken)


def integrator_has_a_capacitor_that_gives_the_published_900_hz(patch):
    def broken(sound, encoder):
        return sound(encoder).with_params({"Cint": 44.6e-9})

    wrap(patch, encoder_spice, "builtin_circuit", broken)


def link_has_no_error_at_all(patch):
    def receive(scene):
        edges = scene.senders[0].edges
        return Pulses(edges, edges + parts.pulse_area())

    patch.setattr(link_fast, "receive", receive)
    patch.setattr(sensor, "counted", lambda pulses, *_: pulses.centres)


def tracker_has_lost_a_bit(patch):
    def broken(sound, adc, seed):
        return replace(sound(adc, seed), bits=adc.bits - 1)

    wrap(patch, tracker, "loop_of", broken)


def timer_is_stuck_at_1_ms(patch):
    wrap(patch, tracker, "stamped", lambda sound, crossings, _: sound(crossings, 1e-3))


def hold_capacitor_leaks(patch):
    leak = ("Vbad bad 0 3", "Rbad held bad 1Meg")
    wrap(patch, pcm_spice, "builtin_netlist", lambda sound, name: sound(name).plus(*leak))


def hold_is_early_and_the_cubic_takes_the_wrong_samples(patch):
    def broken(sound, values, degree, start, step):
        return sound(values, degree, start - step / 4, step)

    wrap(patch, dac, "from_coefficients", broken)
    patch.setattr(dac, "_NEIGHBOURS", (*dac._NEIGHBOURS[:3], (0, 1, 2, 3)))


def _with_banks(patch, change):
    def broken(sound, bank, *more, **named):
        return sound(change(bank), *more, **named)

    for module, name in ((rmpi_circuit, "_channels"), (rmpi_fast, "_acquire")):
        wrap(patch, module, name, broken)


def _scaled(bank, part, factors):
    halves = bank.halves.copy()
    halves[:, :, HALF_PARTS.index(part)] *= factors
    return replace(bank, halves=halves)


def switches_leak_a_fifth_more(patch):
    _with_banks(patch, lambda bank: _scaled(bank, "Roff", 1 / 1.2))


def one_half_has_no_junction_leakage(patch):
    _with_banks(patch, lambda bank: _scaled(bank, "Ileak", [1, 0]))


def sampling_capacitors_are_5_percent_small(patch):
    _with_banks(patch, lambda bank: _scaled(bank, "Cs", 0.95))
