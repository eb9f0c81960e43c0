import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_wine
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler

import mkl01
from mkl01.host.files import atomic_writer
from mkl01.models.preprocessing import Column, Preprocessor
from tests.oracles import gaussian_grams, noisy_problem
from tests.random_models import KINDS, random_model, random_rows

DATA = Path(__file__).parents[1] / "data"
VERSION_1 = DATA / "model_version_1.npz"


def test_a_version_1_file_still_predicts_what_it_did():
    """Never regenerate these two files: they stand for what users have stored."""
    rows = pd.read_csv(DATA / "model_version_1.csv")
    model = mkl01.load(VERSION_1)
    assert model.predict(rows).tolist() == rows["prediction"].tolist()
    np.testing.assert_allclose(model.decision_function(rows), rows["score"], atol=1e-9)


def test_a_saved_pipeline_predicts_as_in_memory_with_columns_in_any_order(tmp_path):
    X, y = load_wine(return_X_y=True, as_frame=True)
    pipeline = make_pipeline(StandardScaler(), mkl01.MKL01Classifier()).fit(X, y)
    mkl01.save(pipeline, tmp_path / "model.npz")
    model = mkl01.load(tmp_path / "model.npz")
    shuffled = X[X.columns[::-1]].assign(extra="x").rename(columns=str.upper)
    np.testing.assert_array_equal(model.decision_function(shuffled), pipeline.decision_function(X))
    np.testing.assert_array_equal(model.predict(X.to_numpy()), pipeline.predict(X))
    with pytest.raises(ValueError, match="Missing columns: 'hue'"):
        model.predict(X.drop(columns="hue"))
    with pytest.raises(ValueError, match="missing values"):
        model.predict(X.assign(hue=np.nan))
    with pytest.raises(TypeError, match="MinMaxScaler has not been fitted"):
        mkl01.save(make_pipeline(MinMaxScaler(), pipeline[-1]), tmp_path / "other.npz")


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(("precomputed", "C"), [(True, 8), (True, 1e-6), (False, 1e-6)])
def test_precomputed_and_constant_models_survive(tmp_path, precomputed, C):
    X, y = noisy_problem(0)
    X = np.moveaxis(gaussian_grams(X, X, [9, 1]), 0, 2) if precomputed else X
    fitted = mkl01.MKL01Classifier("precomputed" if precomputed else None, C).fit(X, y)
    mkl01.save(fitted, tmp_path / "m.npz")
    np.testing.assert_array_equal(
        mkl01.load(tmp_path / "m.npz").decision_function(X), fitted.decision_function(X)
    )


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.99])
def test_a_truncated_file_is_refused(tmp_path, share):
    content = VERSION_1.read_bytes()
    (tmp_path / "m.npz").write_bytes(content[: int(share * len(content))])
    with pytest.raises(ValueError, match="truncated"):
        mkl01.load(tmp_path / "m.npz")


def test_newer_inconsistent_and_pickled_files_are_refused(tmp_path):
    with np.load(VERSION_1, allow_pickle=False) as archive:
        arrays = dict(archive)
    newer = json.dumps(json.loads(str(arrays["header"])) | {"format_version": 99})
    for change, message in (
        ({"header": np.array(newer)}, "version 99, from a newer mkl01"),
        ({"kernel_columns": arrays["kernel_columns"] + 1000}, "damaged"),
        ({"kernel_table": arrays["kernel_table"] + np.eye(7)[0] * 5}, "unknown kernel code"),
        ({"intercepts": arrays["intercepts"] * np.nan}, "not finite"),
        ({"scales": arrays["scales"] * 0}, "not finite"),
        ({"vectors": arrays["vectors"].astype(object)}, "damaged"),
    ):
        np.savez(tmp_path / "m.npz", **arrays | change)
        with pytest.raises(ValueError, match=message):
            mkl01.load(tmp_path / "m.npz")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_every_part_of_a_model_survives_its_file(tmp_path, kind, seed):
    model = random_model(kind, seed)
    mkl01.save(model, tmp_path / "m.npz")
    loaded = mkl01.load(tmp_path / "m.npz")
    rows = random_rows(np.random.default_rng(0), 20)
    np.testing.assert_equal(tuple(loaded.answer(rows)), tuple(model.answer(rows)))
    np.testing.assert_allclose(loaded.machine.vectors, model.machine.vectors)
    assert loaded.machine.n_numbers == model.machine.n_numbers


@pytest.mark.parametrize("kind", ["svm", "tamed", "projected"])
def test_a_file_is_refused_if_any_array_is_missing_cut_or_not_finite(tmp_path, kind):
    mkl01.save(random_model(kind, 1), tmp_path / "m.npz")
    with np.load(tmp_path / "m.npz") as archive:
        arrays = dict(archive)
    assert ("vectors" in arrays) == (kind != "projected")
    for name in arrays.keys() - {"header"}:
        others = {key: values for key, values in arrays.items() if key != name}
        spoiled = [others, others | {name: np.full(arrays[name].shape, np.inf)}]
        if arrays[name].ndim:
            spoiled.append(others | {name: arrays[name][..., :-1]})
        if name in ("sources", "kernel_columns", "taming_features"):
            spoiled.append(others | {name: arrays[name] + 100})
        for contents in spoiled:
            np.savez(tmp_path / "m.npz", **contents)
            with pytest.raises(ValueError, match="damaged"):
                mkl01.load(tmp_path / "m.npz")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "out").write_text("old")
    with pytest.raises(RuntimeError), atomic_writer(tmp_path / "out") as stream:
        stream.write(b"half")
        raise RuntimeError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_preprocessing_learns_from_its_own_rows_only():
    columns = [Column("size"), Column("colour", ("blue", "green", "red"))]
    fitted = Preprocessor.fit(columns, np.array([[1, 0], [3, 2], [np.nan, 2], [8, np.nan]]))
    scaler = StandardScaler().fit([[1], [3], [3], [8]])
    features = fitted.transform(np.array([[np.nan, np.nan], [100, 1], [1, 0]]))
    np.testing.assert_allclose(features[:, :1], scaler.transform([[3], [100], [1]]))
    assert features[:, 1:].tolist() == [[0, 1], [0, 0], [1, 0]]


def test_a_compact_model_with_coefficients_for_each_kernel_is_refused(tmp_path):
    model = random_model("compact", 0)
    mkl01.save(model, tmp_path / "model.npz")
    arrays = dict(np.load(tmp_path / "model.npz"))
    arrays["coefficients"] = model.machine.coefficients_by_kernel
    np.savez(tmp_path / "model.npz", **arrays)
    with pytest.raises(ValueError, match="'coefficients' whose shape does not fit"):
        mkl01.load(tmp_path / "model.npz")
