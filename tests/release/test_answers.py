"""Every command gives the JSON keys and the numbers that it gave at the release."""

import json
import math
from pathlib import Path

import pytest

from hansim.spice.executable import ngspice_version
from tests.release.cases import COMMANDS, answer, lay_out_files

RELEASED = json.loads((Path(__file__).parent / "be33573" / "answers.json").read_text())
RELEASED_NGSPICE = "39"
# Sentences may be reworded, and these name the installation.
FREE_TEXT = {"warnings", "reason", "meaning", "versions", "changes", "checks"}
ROUNDING_DB = 135

# Another processor rounds otherwise, and ngspice then takes other steps. These tables give what
# that may move a number by, after its name's ending. They are about twice what was seen between a
# processor with AVX2 and FMA and one without.
FINE = {"_db": 1e-3, "floor_db": 6, "_v": 1e-7, "_uv": 1e-3, "_s": 1e-8, "_percent": 1e-5}
ROUGH = {
    "_db": 1.5, "floor_db": 6, "solver_db": 6, "faults_db": 20, "error_budget": 20, "_v": 1e-5,
    "peak_error_v": 2e-4, "_uv": 4, "_s": 1e-6, "r_timing_error_s": 3e-5, "_percent": 0.05,
    "coded_bit_rate": 500, "events_per_s": 0.1, "_hz": 0.01, "gain": 1e-5, "_w": 1e-6,
    "sensitivities": 0.02, "corners": 0.2,
}  # fmt: skip
# These hang on the edges of the encoder's circuit in ngspice, which rounding moves most.
ROUGH_CASES = (
    "tem-fast", "tem-spice", "tem-own", "link-fast", "link-sensors", "link-gap", "link-spice",
    "mc-tem-fast", "compare",
)  # fmt: skip

# Values that the release had wrong, by case and then by name, with why. Their keys
# must stay, and other tests hold their right values.
HUM = "The release took hum and wander for signal. The reference is now the clean record."
FRONT_END = "The release left lcadc's front end out of the clinical scores."
EDGE = "The release's detector took the start of a QRS at the span's end for a whole beat."
AGAINST_CLEAN = dict.fromkeys(("prdn_percent", "peak_error_v", "offset_v"), HUM)
IN_DB = dict.fromkeys(("error_db", "snr_db", "uncalibrated_error_db", "electrode_error_db"), HUM)
CLINICAL = dict.fromkeys(("r_timing_error_s", "r_amplitude_error_uv", "st_error_uv"), FRONT_END)
CORRECTED = {
    "tem-ideal-sinc": AGAINST_CLEAN,
    "lcadc-ideal": AGAINST_CLEAN | IN_DB | CLINICAL | {"overall_prdn_percent": HUM, "beats": EDGE},
    "lcadc-fast": CLINICAL | {"beats": EDGE},
    "lcadc-spice": CLINICAL,
    "mc-lcadc": CLINICAL,
    "sensitivity": CLINICAL,
}
# The release scored the techniques by a mean absolute error, and then counted their order as well.
NOT_DOTSONS_SCORE = ("mean peak error", "Pairs of techniques")


def by_item(answer, leaving=()):
    """A later release may have more rows."""
    rows = [row for row in answer["rows"] if not any(words in row["item"] for words in leaving)]
    return answer | {"rows": {row["item"]: row for row in rows}}


def differences(old, new, noise, path=()):
    """What is missing from `new` or, unless `noise` is None, has another value there."""
    place = "/".join(map(str, path))
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key not in new:
                yield f"{place}/{key} is gone"
            elif key == "choices":  # a later release may offer more
                yield from (f"{place} lost the choice {c}" for c in value if c not in new[key])
            elif key not in FREE_TEXT and not is_rounding(key, value):
                yield from differences(value, new[key], noise, (*path, key))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, noise, (*path, index))
    elif noise is not None and not is_close(old, new, noise, path):
        yield f"{place} was {old!r}, and is {new!r}"


def without(data, names):
    if isinstance(data, dict):
        return {key: without(value, names) for key, value in data.items() if key not in names}
    return [without(item, names) for item in data] if isinstance(data, list) else data


def is_rounding(key, value):
    """An error far under any circuit's is the arithmetic's, as is a fit that explains little."""
    if isinstance(value, dict):
        return value.get("explained", 1) < 0.9 or is_rounding(key, value.get("mean"))
    return key.endswith("_db") and isinstance(value, float) and abs(value) > ROUNDING_DB


def is_close(old, new, noise, path):
    if not type(old) is type(new) is float:
        return old == new
    sizes = [size for key in path for ending, size in noise.items() if str(key).endswith(ending)]
    return math.isclose(old, new, rel_tol=1e-4, abs_tol=max(sizes, default=1e-9))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    lay_out_files(folder := tmp_path_factory.mktemp("files"))
    return folder


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_answers_as_it_did(name, files, monkeypatch):
    monkeypatch.chdir(files)
    old, noise = RELEASED[name], ROUGH if name in ROUGH_CASES else FINE
    simulated = name in (*ROUGH_CASES, "reproduce") or "ngspice" in old.get("versions", {})
    if simulated and ngspice_version() != RELEASED_NGSPICE:
        noise = None
    new = answer(COMMANDS[name])
    if name == "reproduce":
        old, new = by_item(old, leaving=NOT_DOTSONS_SCORE), by_item(new)
    assert list(differences(old, new, None)) == []
    assert list(differences(without(old, CORRECTED.get(name, ())), new, noise)) == []


def test_a_lost_key_or_a_moved_number_is_noticed():
    old = {"metrics": {"gain": 1.0, "error_db": -90.0}, "rows": [1, 2], "warnings": []}
    new = {"metrics": {"gain": 1.001, "error_db": -92.0}, "rows": [1]}
    assert len(list(differences(old, new, ROUGH))) == 4
    assert list(differences(old, new, None)) == ["/warnings is gone"]
    assert list(differences(old, old | {"more": 1}, FINE)) == []
