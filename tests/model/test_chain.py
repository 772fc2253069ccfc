"""Blocks in a row: their names, their fit, and scores that describe the whole."""

import inspect
import json
import math

import numpy as np
import pytest

import hansim
from hansim import Chain, InputError, LcAdc, Link, Pcm, Tem
from tests.own_blocks import (
    ECG,
    PRESETS,
    Cubic,
    Hum,
    Joiner,
    Linear,
    Meter,
    Noise,
    Sampler,
    doing,
    sampled,
)

each_preset = pytest.mark.parametrize("preset", PRESETS, ids=lambda preset: preset.name)
FINE = Pcm(sample_rate=4000, bits=24)


def blocks_of(result):
    return {row["name"]: row["metrics"] for row in result.to_dict()["blocks"]}


@each_preset
def test_a_block_that_only_looks_changes_no_number(preset):
    alone = preset.run(ECG, "ideal").metrics
    chained = Chain(meter=Meter(), adc=preset).run(ECG, "ideal").metrics
    assert {name: chained[name] for name in alone} == alone
    assert "peak_v" in chained


@each_preset
def test_behind_an_amplifier_the_input_shrinks_to_fit_and_the_snr_stays(preset):
    alone = preset.run(ECG, "ideal")
    result = Chain(amp=Linear(gain=500), adc=preset).run(ECG, "ideal")
    assert result.to_dict()["input"]["gain"] == pytest.approx(
        alone.to_dict()["input"]["gain"] / 500, 0.01
    )
    assert result.metrics["gain"] == pytest.approx(500 * alone.metrics["gain"], rel=0.01)
    assert min(result.metrics["snr_db"], 90) == pytest.approx(
        min(alone.metrics["snr_db"], 90), abs=1.5
    )


@pytest.mark.parametrize("delay", [0, 3e-3, 0.04])
def test_gain_offset_and_delay_are_those_of_the_whole_chain(delay):
    before, after = Linear(gain=-4, delay=delay), Linear(gain=0.5, offset=0.1, delay=1e-3)
    metrics = Chain(a=before, adc=FINE, b=after, input_gain=0.1).run(ECG, "ideal").metrics
    assert metrics["gain"] == pytest.approx(-2, rel=1e-5)
    assert metrics["offset_v"] == pytest.approx(0.1, abs=1e-6)
    assert metrics["delay_s"] == pytest.approx(delay + 1e-3, abs=1e-7)
    assert metrics["snr_db"] > 80


@pytest.mark.parametrize("adc", [FINE, Tem()], ids=["pcm", "tem"])
def test_what_a_block_before_the_converter_adds_counts_at_the_input(adc):
    chain = Chain(amp=Linear(gain=10), mains=Hum(peak="1m"), adc=adc, input_gain=0.01)
    result = chain.run(hansim.example_ecg().window(0, 4), "ideal")
    expected = 20 * math.log10(1e-3 / math.sqrt(2) / 10)
    assert result.metrics["error_db"] == pytest.approx(expected, abs=0.05)
    costs = blocks_of(result)
    assert costs["mains"]["own_error_db"] == pytest.approx(expected, abs=0.05)
    assert costs["amp"]["own_gain"] == pytest.approx(10)
    assert max(costs["amp"]["error_db"], costs["adc"]["own_error_db"]) < expected - 30


def test_a_cubic_gives_the_third_harmonic_that_it_should():
    result = Chain(bend=Cubic(bend=0.1), adc=FINE, stimulus="tone", input_gain=1).run(ECG, "ideal")
    peak = np.abs(result.input(result.times)).max()
    share = (0.1 * peak**2 / 4) / (1 + 0.3 * peak**2 / 4)
    assert result.metrics["thd_db"] == pytest.approx(20 * math.log10(share), abs=0.1)


def test_a_chain_counts_the_front_end_that_the_level_crossing_adc_alone_leaves_out():
    alone = LcAdc().run(ECG, "fast").metrics
    chained = Chain(meter=Meter(), adc=LcAdc()).run(ECG, "fast").metrics
    assert chained["prdn_percent"] == pytest.approx(alone["overall_prdn_percent"], rel=0.05)
    assert chained["enob"] == alone["enob"]


def test_a_user_may_write_the_converter_and_the_decoder_too():
    result = Chain(adc=Sampler(), dac=Joiner()).run(ECG, "fast")
    assert result.metrics["snr_db"] > 80
    assert result.metrics["events_per_s"] == pytest.approx(1000, rel=0.002)
    # With no converter to fill, a record in millivolts has its real size.
    assert result.to_dict()["input"]["gain"] == 1e-3


def test_powers_add_and_a_name_that_two_blocks_use_is_kept_for_each():
    metrics = Chain(a=Hum(power="2u"), b=Hum(power="5u"), adc=FINE).run(ECG, "ideal").metrics
    assert [metrics[f"{name}supply_power_w"] for name in ("a.", "b.", "")] == pytest.approx(
        [2e-6, 5e-6, 7e-6]
    )


def test_two_circuits_run_in_ngspice_and_their_floors_add(tmp_path):
    first, second = Pcm(sample_rate=1000, bits=12), Pcm(sample_rate=600, bits=10)
    chain = Chain(one=first, two=second)
    result = chain.run(ECG.window(0.2, 0.3), save=["one.held", "two.held"])
    assert result.solver.converged and "one.adc: " in result.solver.settings
    assert result.solver.floor_db < result.metrics["error_db"] - 10
    fast = chain.run(ECG.window(0.2, 0.3), "fast").metrics
    assert result.metrics["error_db"] == pytest.approx(fast["error_db"], abs=0.3)
    assert (result.metrics["one.bit_rate"], result.metrics["bit_rate"]) == (12_000, 6000)
    assert len(result.traces["one.held"].times) != len(result.traces["two.held"].times)
    result.save(tmp_path)
    assert b'"one.input.txt"' in (tmp_path / "one.deck.cir").read_bytes()
    assert (tmp_path / "report.html").read_text().count("image/svg+xml") == 2
    with pytest.raises(InputError, match=r"whose node 'held' is, as in one\.held"):
        chain.run(ECG.window(0.2, 0.3), save="held")


def test_an_amplifier_before_the_encoder_runs_in_ngspice():
    span = hansim.example_ecg().window(0.2, 0.25)
    result = Chain(amp=Linear(gain=200), adc=Tem()).run(span)
    alone = Tem().run(span)
    assert result.solver.converged
    assert result.metrics["gain"] == pytest.approx(200 * alone.metrics["gain"], rel=1e-3)
    assert result.solver.floor_db == pytest.approx(alone.solver.floor_db - 46, abs=8)


def test_a_blocks_name_prefixes_its_parameters():
    chain = Chain(amp=Linear(), adc=Tem(Rint="27k", hum="1m"))
    assert (chain.params["adc.Rint"], chain.params["hum"]) == (27e3, 1e-3)
    changed = chain.with_params({"adc.U*.slew": "5V/us", "amp.gain": "2", "input_gain": 1})
    assert (changed.blocks()["adc"].U3.slew, changed.params["amp.gain"]) == (5e6, 2)
    assert chain.params["amp.gain"] == 1
    assert eval(repr(changed), {"Chain": Chain, "Linear": Linear, "Tem": Tem}) == changed
    with pytest.raises(InputError, match=r"Did you mean amp\.gain"):
        chain.with_params({"amp.gian": 2})


def test_a_chain_may_stand_in_a_chain():
    inner = Chain(a=Linear(gain=2), b=Linear(gain=3))
    outer = Chain(front=inner, adc=FINE).with_params({"front.b.gain": 5})
    assert outer.run(ECG, "ideal").metrics["gain"] == pytest.approx(10, rel=1e-5)


ENCODER, LINK, DECODER = Link().blocks().values()


@pytest.mark.parametrize(
    ("blocks", "named"),
    [
        (
            {"enc": ENCODER, "amp": Linear()},
            "'enc' does not fit before block 'amp': it gives Events.*takes a Waveform",
        ),
        (
            {"amp": Linear(), "dec": Joiner()},
            "'amp' does not fit before block 'dec'.*Put an encoder",
        ),
        ({"adc": Pcm(), "dec": Joiner()}, "'adc' decodes its own events"),
        ({"enc": Sampler(), "skin": LINK}, "'enc' does not fit before block 'skin'"),
        ({"enc": ENCODER}, "'enc' comes last"),
        ({"dec": DECODER}, "'dec' comes first"),
        ({"amp": Linear}, r"Make one of it: Linear\(\)"),
        ({"amp": 3}, "must be a hansim.Block"),
        ({"hum": Hum()}, "'hum' cannot name a block"),
        ({"a": Pcm(hum=1e-3), "b": Pcm(hum=2e-3)}, "differ in hum"),
        ({"a": Pcm(), "name": "\x1b[2J"}, "plain text"),
        ({}, "needs blocks"),
    ],
)
def test_a_chain_that_does_not_fit_says_which_blocks_and_why(blocks, named):
    with pytest.raises(InputError, match=named):
        Chain(**blocks).run(ECG, "ideal")


def test_the_report_shows_each_blocks_signal_and_cost_and_opens_again(tmp_path):
    result = Chain(amp=Linear(gain=3), bend=Cubic(), adc=Pcm(bits=6), name="<b>mine").run(
        ECG, "fast"
    )
    assert [axes.get_ylabel().split("\n")[0] for axes in result.plot("blocks").axes] == [
        "input", "after amp", "after bend", "after adc",
    ]  # fmt: skip
    result.save(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "What each block costs" in page and "&lt;b&gt;mine" in page and "<b>mine" not in page
    loaded = hansim.load_result(tmp_path)
    assert (
        loaded.to_dict() == json.loads((tmp_path / "result.json").read_text()) == result.to_dict()
    )
    loaded.save(tmp_path / "again")
    assert (tmp_path / "again" / "report.html").read_text() == page


def test_an_editor_sees_the_parameters():
    assert inspect.signature(Tem).parameters["Rint"].default == 28e3
    assert list(inspect.signature(Linear).parameters)[:3] == ["gain", "offset", "delay"]
    jedi = pytest.importorskip("jedi")
    script = jedi.Script(
        "import hansim\nhansim.Tem(Ri", project=jedi.Project(hansim.__path__[0] + "/..")
    )
    assert "Rint=" in [found.name for found in script.complete()]


def test_each_block_has_noise_of_its_own():
    one = Chain(a=Noise()).run(ECG, "fast").metrics["error_db"]
    two = Chain(a=Noise(), turn=Linear(gain=-1), b=Noise()).run(ECG, "fast").metrics["error_db"]
    assert two - one == pytest.approx(3, abs=0.7)


def test_hum_that_passes_is_a_chains_error_and_hum_that_it_removes_is_not():
    def cancels(x):
        times, volts = sampled(x)
        return hansim.Output(
            hansim.Signal(volts - 1e-3 * np.sin(2 * np.pi * 50 * times), 5000, x.start)
        )

    settings = {"adc": FINE, "hum": "1m", "input_gain": 1e-3}
    passed, removed = (
        Chain(a=block, **settings).run(ECG, "ideal").metrics for block in (Meter(), doing(cancels))
    )
    assert passed["error_db"] == pytest.approx(20 * math.log10(1e-3 / math.sqrt(2)), abs=0.3)
    assert removed["gain"] == pytest.approx(1, abs=1e-3)
    assert removed["snr_db"] > 50 and removed["r_amplitude_error_uv"] < 2


@pytest.mark.parametrize("kept", [0.4, 1.1, 2.0])
def test_an_output_that_covers_little_of_the_input_says_so(kept):
    short, ecg = (
        Chain(a=doing(lambda x: hansim.Output(x.between(0, kept)))),
        hansim.example_ecg().window(0, 3),
    )
    result = short.run(ecg, "fast")
    assert result.metrics["snr_db"] > 100 and "The output covers only" in " ".join(result.warnings)
    said = hansim.compare(ecg, [short, Pcm(bits=9, sample_rate=300)]).summary["warnings"]
    assert any("the output of chain is so short" in text for text in said) == (kept < 1.5)


def test_an_automatic_gain_that_overdrives_a_block_says_so():
    def clips(x):
        return hansim.Output(hansim.Signal(np.clip(sampled(x)[1], -0.95, 0.95), 5000, x.start))

    chain = Chain(limit=doing(clips), adc=FINE)
    assert "have 40% of their small-signal gain" in chain.run(ECG, "ideal").warnings[0]
    assert not chain.with_params({"adc.full_scale": 0.9}).run(ECG, "ideal").warnings


def test_with_no_converter_a_tone_is_as_large_as_the_record():
    result = Chain(meter=Meter(), stimulus="tone").run(ECG, "fast")
    assert np.abs(result.input(result.times)).max() == pytest.approx(
        1e-3 * np.ptp(ECG.values) / 2, 1e-3
    )


def test_a_system_inside_a_chain_keeps_its_band_and_its_whole_power():
    inner = Chain(a=Hum(power="2u"), b=Hum(power="4u"), adc=FINE, bandwidth=40)
    alone, nested = inner.run(ECG, "ideal"), Chain(inner=inner).run(ECG, "ideal")
    assert nested.metrics["prdn_percent"] == alone.metrics["prdn_percent"]
    assert blocks_of(nested)["inner"]["supply_power_w"] == pytest.approx(6e-6)


def test_a_block_behind_a_dac_is_not_blamed_for_its_steps():
    costs = blocks_of(Chain(adc=Pcm(order=0), amp=Linear(gain=100)).run(ECG, "ideal"))
    assert costs["amp"]["own_prdn_percent"] < 1e-6 < 1 < costs["adc"]["own_prdn_percent"]


def test_a_later_blocks_bit_rate_leaves_no_other_coded_rate_beside_it():
    packer = doing(lambda x: hansim.Output(x, {"bit_rate": 100}))
    chain = Chain(adc=Pcm(bits=9, sample_rate=300), pack=packer)
    ranking = hansim.compare(ECG, chain, specs="prdn_percent<9")
    assert ranking.rows[0]["metrics"]["coded_bit_rate"] == 100
    assert "100 bit/s" in ranking._repr_html_()
