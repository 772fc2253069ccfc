"""Each folder here was written in the format that it is named for, and must always open.

Never write one anew: a new format gets a new folder. Both are of 0.16 s of TONES, and lack only
the figures, the report and the CSV files, which `save` makes again.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from hansim import load_result, load_study
from tests.support import Tones, rms_db

HERE = Path(__file__).parent
TONES = Tones([20, 70])


def test_a_result_in_format_1(tmp_path):
    result = load_result(HERE / "result-1")
    assert json.loads((HERE / "result-1" / "result.json").read_text()) == result.to_dict()
    assert (result.params["Rint"], result.solver.converged) == (27e3, True)
    assert len(result.events) == result.metrics["events"]
    error = result.output(result.times) - TONES(result.times)
    assert rms_db(error) == pytest.approx(result.metrics["error_db"], abs=0.01)
    result.save(tmp_path)
    assert (tmp_path / "deck.cir").read_bytes() == (HERE / "result-1" / "deck.cir").read_bytes()
    assert (tmp_path / "close-up.png").is_file()


def test_a_study_in_format_1(tmp_path):
    study = load_study(HERE / "study-1")
    idle = 0.6 / (4e-3 * study.table["delta"])
    np.testing.assert_allclose(study.table["idle_frequency_hz"], idle)
    assert study.summary["yield"] == np.mean(idle >= 882)
    assert study.replay(3, "ideal").metrics["idle_frequency_hz"] == pytest.approx(idle[3])
    study.save(tmp_path)
    assert len((tmp_path / "runs.csv").read_text().splitlines()) == 9
