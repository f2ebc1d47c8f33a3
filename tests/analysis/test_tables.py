import csv

import numpy as np
import pandas as pd
import pytest

from wsnlab import InputError
from wsnlab.analysis import summarise, write_csv, write_tables
from wsnlab.analysis._files import replacing


def test_the_summary_by_hand(results_of):
    scores = {"z": [0.5, np.nan, 0.7], "broken": [np.nan] * 3}
    notes = {"z": [{"higher_order": 1, "mean": 4}, {}, {"higher_order": 0, "mean": 6}]}
    summary = summarise(results_of(scores, notes=notes, bounds=[[0.8], [0.1], [0.9]]))
    assert list(summary)[:7] == ["scenario", "algorithm", "runs", "mean", "std", "best", "worst"]
    expected = {"runs": 2, "failed": 1, "mean": 0.6, "std": 0.02**0.5, "best": 0.7, "worst": 0.5}
    expected |= {"bound": 0.85, "gap": 0.25, "higher_order": 0.5, "mean_note": 5}
    assert summary.loc[0, list(expected)].to_dict() == pytest.approx(expected)
    assert summary.loc[1, ["algorithm", "runs", "failed"]].tolist() == ["broken", 0, 3]
    assert np.isnan(summary.loc[1, "mean"])


@pytest.mark.parametrize(
    ("moved", "optimum", "ratio"),
    [([0, 6], [0, 4], 1.5), ([0, 0], [0, 0], 1), ([1, 2], [0, 0], np.nan)],
)
def test_the_ratio_survives_an_optimum_of_zero(results_of, moved, optimum, ratio):
    summary = summarise(results_of({"a": moved}, "targets", bounds=[(b, True) for b in optimum]))
    assert summary.loc[0, "ratio"] == pytest.approx(ratio, nan_ok=True)
    assert summary.loc[0, ["best", "worst"]].tolist() == moved


def test_tables_keep_every_digit(awkward, tmp_path):
    write_tables(awkward, tmp_path)
    runs = pd.read_csv(tmp_path / "runs.csv")
    assert runs["score"].tolist() == awkward.runs["score"].tolist()
    (tuned,) = pd.read_csv(tmp_path / "tuning.csv").to_dict("records")
    expected = {"default": 0.6, "tuned": 0.7, "p_value": 0.5, "verdict": "no gain"}
    expected |= {"gain": 0.1, "low": 0.1, "high": 0.1}
    assert tuned == pytest.approx({"algorithm": "'=1+1", **expected})


def test_formulas_become_text_and_nothing_else_changes(tmp_path):
    risky, plain = (
        ["=1+1", "+a", "-a", "@a", " =a", "\ta"],
        ["ga-1", "r=5", "-1.5", "a,b", "$x", "é"],
    )
    write_csv(pd.DataFrame({"=name": risky + plain, "x": -0.25}), tmp_path / "t.csv")
    header, *rows = csv.reader((tmp_path / "t.csv").read_text("utf-8").splitlines())
    assert header == ["'=name", "x"]
    assert rows == [[text, "-0.25"] for text in [*(f"'{text}" for text in risky), *plain]]


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "t.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]


def test_a_path_that_cannot_be_written_is_bad_input(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        write_csv(pd.DataFrame({"x": [1]}), tmp_path / "file" / "t.csv")
