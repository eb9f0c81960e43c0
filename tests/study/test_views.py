"""Views in files of their own, joined with their labels."""

import numpy as np
import pandas as pd
import pytest

from mkl01_study.cli.main import main
from mkl01_study.data.sources import load_checked, load_dataset
from mkl01_study.errors import StudyError

RNG = np.random.default_rng(0)
IDS, LABELS = pd.Index([f"S{k}" for k in range(40)], name="sample"), np.arange(40) % 2
RNA = pd.DataFrame(RNG.normal(size=(40, 3)) + 3 * LABELS[:, None], IDS, ["g1", "g2", "g3"]).round(3)
MIRNA = pd.DataFrame(RNG.normal(size=(40, 2)), IDS, ["g1", "m2"]).round(3)
CLINIC = pd.DataFrame({"age": RNG.random(40), "type": np.array(["a", "b"])[LABELS]}, IDS)
SPEC = {"views": {"rna": "rna.csv", "mirna": "mirna.csv"}, "labels": "clinic.csv", "target": "type"}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RNA.to_csv("rna.csv")
    MIRNA[:2:-1].to_csv("mirna.csv")
    CLINIC.sample(frac=1, random_state=0).to_csv("clinic.csv")


def test_rows_are_joined_by_identifier_and_the_missing_are_named():
    data = load_dataset(SPEC, 0)
    np.testing.assert_array_equal(data.values, np.hstack([RNA, MIRNA])[3:])
    np.testing.assert_array_equal(data.codes, LABELS[3:])
    assert data.origin["column_groups"]["mirna"] == ["mirna:g1", "mirna:m2"]
    assert "Left out 3 samples not found in mirna. For example: 'S0', 'S1', 'S2'." in data.notes
    MIRNA[:2:-1].T.to_csv("mirna.csv")
    views = SPEC["views"] | {"mirna": {"path": "mirna.csv", "transpose": True}}
    np.testing.assert_array_equal(load_dataset(SPEC | {"views": views}, 0).values, data.values)


def test_position_joins_only_files_without_identifiers_and_of_one_length():
    np.savetxt("rna.csv", RNA, delimiter=",")
    with pytest.raises(StudyError, match="no identifiers in 'rna'"):
        load_dataset(SPEC, 0)
    np.savetxt("mirna.csv", MIRNA, delimiter=",")
    np.savetxt("clinic.csv", LABELS)
    spec = {key: SPEC[key] for key in ("views", "labels")}
    data = load_checked(spec | {"test": spec, "split": "random"}, 0, 2, 0.3)
    assert (data.classes, data.n_test) == (("0", "1"), 40)
    np.testing.assert_array_equal(data.values[40:], np.hstack([RNA, MIRNA]))
    assert any("by position" in note for note in data.notes)


def test_a_repeated_identifier_is_refused():
    RNA.iloc[[*range(40), 5]].to_csv("rna.csv")
    with pytest.raises(StudyError, match="Line 42 repeats the identifier 'S5'"):
        load_dataset(SPEC, 0)


def test_fit_and_predict_take_views(capsys):
    views = ["--view", "rna=rna.csv", "--view", "mirna=mirna.csv"]
    assert main(["fit", *views, "--labels", "clinic.csv", "--target", "type"]) == 0
    assert main(["predict", "model.npz", *views, "--out", "out.csv"]) == 0
    found = pd.read_csv("out.csv", index_col="sample")
    assert found["prediction"].equals(CLINIC["type"][3:].rename("prediction"))
    assert main(["predict", "model.npz", *views[:2]]) == 1
    assert "needs the views 'rna', 'mirna'" in capsys.readouterr().err


def test_column_groups_by_range_and_pattern():
    pd.concat([RNA, MIRNA["m2"], CLINIC], axis=1).to_csv("all.csv")
    groups = {"genes": ["G*"], "rest": ["5-7"]}
    data = load_dataset({"path": "all.csv", "target": "type", "column_groups": groups}, 0)
    assert data.origin["column_groups"] == {"genes": ["g1", "g2", "g3"], "rest": ["m2", "age"]}
