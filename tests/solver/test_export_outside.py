"""Exports of trees, networks and thresholds, and headers on an Arduino Uno."""

import re
import shutil
import subprocess

import numpy as np
import onnx
import pytest
from sklearn.base import clone
from sklearn.impute import SimpleImputer
from sklearn.preprocessing import RobustScaler, StandardScaler

import mkl01
from mkl01.exporting.precision import _probe_rows
from mkl01.models.conversion import as_model
from mkl01.models.machine import points_near_zero
from tests.exported import C99, CPP, assert_same_answers, compile_c, run_exported
from tests.outside_models import CLASSIFIERS, TREES, fitted, rows_on_thresholds, table
from tests.random_models import KINDS, random_model, random_rows

pytestmark = pytest.mark.filterwarnings("error::mkl01.PrecisionWarning")

ROWS = table(seed=5)[0]
ROWS_WITH_GAPS = table(seed=5, missing=0.2)[0]
STEPS = [SimpleImputer(), RobustScaler()]


def assert_as_scikit_learn(found, estimator, rows):
    expected = estimator.predict_proba(rows)
    np.testing.assert_allclose(found.probabilities, expected, atol=1e-5)
    is_clear = np.ptp(np.sort(expected)[:, -2:], axis=1) > 1e-4
    labels = estimator.classes_[found.labels]
    np.testing.assert_array_equal(labels[is_clear], estimator.predict(rows)[is_clear])


@pytest.mark.parametrize("name", CLASSIFIERS)
@pytest.mark.parametrize(("n_classes", "precision"), [(2, "auto"), (4, "auto"), (3, "double")])
def test_each_classifier_is_exported_with_its_pipeline(path, name, n_classes, precision):
    estimator = fitted(name, n_classes, STEPS, missing=0.1)
    summary = mkl01.export(estimator, path, precision=precision)
    assert summary.precision == precision.replace("auto", "single")
    found = run_exported(path, ROWS_WITH_GAPS, C99 if n_classes == 2 else CPP)
    assert_same_answers(found, as_model(estimator), ROWS_WITH_GAPS)
    if hasattr(estimator, "predict_proba"):
        assert_as_scikit_learn(found, estimator, ROWS_WITH_GAPS)
    if path.suffix == ".onnx":
        onnx.checker.check_model(path, full_check=True)


@pytest.mark.parametrize("name", TREES)
@pytest.mark.parametrize("steps", [[], [StandardScaler()]])
def test_exported_trees_agree_on_thresholds_and_missing_values(path, name, steps):
    estimator = fitted(name, 3, steps, missing=0.1)
    floats = rows_on_thresholds(estimator, np.float32).astype(np.float32)
    rows = np.vstack([floats.astype(str).astype(float), ROWS_WITH_GAPS])  # as a file holds them
    mkl01.export(estimator, path)
    assert_as_scikit_learn(run_exported(path, rows), estimator, rows)


def test_a_tie_in_a_forest_goes_to_the_first_class(path):
    forest = fitted("forest")
    assert (forest.predict_proba(ROWS) == 0.5).any()
    mkl01.export(forest, path)
    labels = forest.classes_[run_exported(path, ROWS).labels]
    np.testing.assert_array_equal(labels, forest.predict(ROWS))


@pytest.mark.parametrize("name", TREES)
@pytest.mark.parametrize("least_rows", [75, 200])
def test_trees_that_are_mere_leaves(path, name, least_rows):
    """In a forest with 75 rows to a leaf, only some of the trees have a split."""
    estimator = fitted(name, 3, min_samples_leaf=least_rows)
    mkl01.export(estimator, path)
    assert_as_scikit_learn(run_exported(path, ROWS_WITH_GAPS), estimator, ROWS_WITH_GAPS)


@pytest.mark.parametrize("activation", ["identity", "logistic", "tanh", "relu"])
def test_each_activation_and_no_answer_without_an_imputer(path, activation):
    network = fitted("mlp", 3, [StandardScaler()], activation=activation)
    summary = mkl01.export(network, path)
    assert_as_scikit_learn(run_exported(path, ROWS), network, ROWS)
    labels = run_exported(path, ROWS_WITH_GAPS).labels
    np.testing.assert_array_equal(labels == -1, np.isnan(ROWS_WITH_GAPS).any(axis=1))
    assert summary.n_multiplications == 5 + 5 * 7 + 7 * 5 + 5 * 3
    assert summary.n_exponentials == (12 if activation in ("logistic", "tanh") else 0)


def test_the_work_of_trees_is_their_depth(path):
    forest = fitted("forest")
    summary = mkl01.export(forest, path)
    assert summary.n_comparisons == sum(tree.get_depth() for tree in forest.estimators_)
    assert summary.n_multiplications == 0


@pytest.mark.parametrize(
    ("name", "value", "positive"),
    [
        ("logistic", 0.8, None),
        ("logistic", 0.8, "ash"),
        ("logistic", 0, None),
        ("logistic", 1, None),
        ("ridge", -0.3, "ash"),
        ("forest", 0.25, None),  # which three of twelve trees reach exactly
        ("forest", 0.75, "ash"),
        ("boosting", 0.4, None),
        ("mlp", 0.9, None),
    ],
)
def test_a_threshold_decides_the_exported_label(path, name, value, positive):
    plain = as_model(fitted(name))
    model = plain.with_threshold(value, positive)
    expected = model.answer(ROWS).codes
    assert (expected != plain.answer(ROWS).codes).any()
    mkl01.export(model, path)
    np.testing.assert_array_equal(run_exported(path, ROWS).labels, expected)


def test_a_threshold_allows_for_a_compact_model_s_flip_rate(path):
    models = (random_model("widths", seed) for seed in range(20))
    plain = next(m for m in models if len(m.classes_) == 2 and m.machine.flip_rate > 0)
    rows = random_rows(np.random.default_rng(0), 200).astype(np.float32).astype(float)
    probabilities = np.unique(plain.answer(rows).probabilities[:, 1])
    model = plain.with_threshold(probabilities[20:22].mean())
    mkl01.export(model, path)
    np.testing.assert_array_equal(run_exported(path, rows).labels, model.answer(rows).codes)


# Prints the bits of each score on the serial port, and then ends the simulation.
_ON_THE_UNO = """
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include "model.h"
static const float rows[][MODEL_N_COLUMNS] = {ROWS};
static void put(char letter)
{
    while (!(UCSR0A & (1 << UDRE0))) {}
    UDR0 = (uint8_t)letter;
}
int main(void)
{
    UCSR0B = 1 << TXEN0;
    for (unsigned row = 0; row < sizeof rows / sizeof rows[0]; row++) {
        float scores[MODEL_N_CLASSES];
        model_scores(rows[row], scores);
        for (int label = 0; label < MODEL_N_CLASSES; label++) {
            put('#');
            for (int shift = 28; shift >= 0; shift -= 4)
                put("0123456789abcdef"[(model_to_bits(scores[label]) >> shift) & 15]);
            put('\\n');
        }
    }
    cli();
    sleep_mode();
    return 0;
}
"""
_UNO = ["avr-gcc", "-std=c99", "-Os", "-mmcu=atmega328p"]


def assert_runs_on_an_uno(folder, model, rows):
    """It links within 2 kB of RAM, and a simulated chip computes Python's scores."""
    summary = mkl01.export(model, folder / "model.h", precision="single")
    in_c = ", ".join("{" + ", ".join(map(str, row)) + "}" for row in rows).replace("nan", "NAN")
    program = compile_c(folder, _ON_THE_UNO.replace("ROWS", in_c), _UNO)
    sizes = subprocess.run(["avr-size", program], capture_output=True, text=True, check=True)
    _, in_ram, zeroed = map(int, sizes.stdout.splitlines()[1].split()[:3])
    assert in_ram + zeroed <= 4 * rows.size + 20  # the rows, and the digits

    if shutil.which("simavr") is None:
        pytest.skip("needs simavr; on Debian: apt-get install simavr")
    command = ["simavr", "-m", "atmega328p", "-f", "16000000", program]
    run = subprocess.run(command, capture_output=True, text=True, timeout=300)
    bits = [int(word, 16) for word in re.findall("#([0-9a-f]{8})", run.stdout + run.stderr)]
    found = np.array(bits, np.uint32).view(np.float32).reshape(len(rows), -1)
    expected = model.answer(rows).scores.reshape(len(rows), -1)
    np.testing.assert_allclose(found[:, -expected.shape[1] :], expected, rtol=1e-3, atol=1e-3)
    return summary


@pytest.mark.filterwarnings("ignore::mkl01.PrecisionWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_kernel_models_run_on_an_uno(tmp_path, kind):
    rows = random_rows(np.random.default_rng(0), 4).astype(np.float32).astype(float)
    assert_runs_on_an_uno(tmp_path, random_model(kind, 1), rows)


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("mlp", {"hidden_layer_sizes": (48, 42)}),
        ("forest", {"n_estimators": 16}),
        ("boosting", {"max_iter": 10}),
    ],
)
def test_a_model_of_9_kb_runs_on_an_uno(tmp_path, name, size):
    model = as_model(fitted(name, 3, STEPS, missing=0.1, **size))
    assert assert_runs_on_an_uno(tmp_path, model, ROWS_WITH_GAPS[:6]).n_bytes > 9000


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("mlp", {"hidden_layer_sizes": (80, 80, 80, 80), "max_iter": 1}),  # too much in all
        ("mlp", {"hidden_layer_sizes": (100, 100), "max_iter": 1}),  # too much in one array
    ],
)
def test_a_model_beyond_avr_s_reach_does_not_compile_there(tmp_path, name, size):
    mkl01.export(fitted(name, 4, **size), tmp_path / "model.h")
    compile_c(tmp_path, "int main(void) { return 0; }\n", _UNO)
    (tmp_path / "main.c").write_text('#include "model.h"\n')
    run = subprocess.run([*_UNO, "-c", "main.c"], cwd=tmp_path, capture_output=True, text=True)
    assert "too large for AVR" in run.stderr


def test_a_wide_kernel_with_large_coefficients_needs_no_double_on_an_uno(tmp_path):
    rng = np.random.default_rng(2)
    X = rng.normal(size=(200, 20))
    wide = mkl01.gaussian_bank([16], relative=True)
    estimator = mkl01.CompactClassifier(kernels=wide, n_vectors=8, C=1e6).fit(X, X[:, :3].argmax(1))
    model = as_model(estimator)
    assert np.abs(model.machine.coefficients).max() > 100
    assert mkl01.export(model, tmp_path / "model.h").precision == "single"
    rows = X[:4].astype(np.float32).astype(float)
    assert_same_answers(run_exported(tmp_path / "model.h", rows), model, rows)
    assert_runs_on_an_uno(tmp_path, model, rows)


def test_a_linear_model_is_one_matrix_product_in_onnx(tmp_path):
    mkl01.export(fitted("logistic", 3), tmp_path / "model.onnx")
    nodes = onnx.load(tmp_path / "model.onnx").graph.node
    (uses_vectors,) = (node for node in nodes if any("vectors" in name for name in node.input))
    assert uses_vectors.op_type == "MatMul"


@pytest.mark.parametrize("name", TREES)
@pytest.mark.parametrize("steps", [[], [StandardScaler()]])
def test_trees_give_python_s_labels_for_decimals_that_lie_on_their_thresholds(path, name, steps):
    estimator = fitted(name, 2, steps)
    rows = table(seed=7, n_rows=3000)[0]
    mkl01.export(estimator, path)
    assert_as_scikit_learn(run_exported(path, rows), estimator, rows)


@pytest.mark.parametrize(
    "spoil", [lambda x: 10 ** (-60 - 15 * x), lambda x: 1.7e9 + 10 * x], ids=["tiny", "clock"]
)
def test_trees_on_a_column_that_floats_cannot_hold_are_not_written(path, spoil):
    X, y = table()
    X[:, 0] = spoil(X[:, 0])
    boosting = clone(CLASSIFIERS["boosting"]).fit(X, y)
    with pytest.raises(ValueError, match="The column 'x0' loses most"):
        mkl01.export(boosting, path)
    assert not path.exists()


@pytest.mark.parametrize("name", TREES)
def test_trees_that_were_fitted_to_floats_give_python_s_labels_for_floats(path, name):
    X, y = table()
    estimator = clone(CLASSIFIERS[name]).fit(X.astype(np.float32), y)
    rows = rows_on_thresholds(estimator, np.float32).astype(np.float32)
    mkl01.export(estimator, path)
    assert_as_scikit_learn(run_exported(path, rows), estimator, rows)


@pytest.mark.parametrize(
    ("limits", "are_whole"),
    [([-3, 3], True), ([-3.5, 3], False), ([-3, 3.5], False), ([0, 1], False)],
)
def test_trial_rows_keep_to_a_column_s_range_and_to_its_whole_numbers(limits, are_whole):
    model = as_model(fitted("logistic", 2, [StandardScaler()]))
    model.info["ranges"] = {"x0": limits}
    values = _probe_rows(model)[:, 0]
    assert limits[0] <= values.min() < values.max() <= limits[1]
    assert (np.unique(values).size < 10) == are_whole


def test_trial_rows_of_unscaled_columns_lie_where_the_scores_are_small():
    weights, biases = np.full((1, 400), 1e-3), np.array([500.0])
    points = points_near_zero(weights, biases, 200, np.random.default_rng(0))
    assert 0.5 < np.abs(points[::2] @ weights.T + biases).mean() < 2
