"""Exported models are compiled and run, and must give Python's answers."""

import json
import pickle
import re
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import onnx
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import mkl01
from mkl01.compact.shapes import ShapedGaussians
from mkl01.compiled.layout import CODE
from mkl01.exporting.describing import describe
from mkl01.kernels import formulas
from mkl01.kernels.proximities import SquaredDistance
from mkl01.models.conversion import as_model
from mkl01.models.preprocessing import Column
from mkl01_study.cli.main import main
from tests.exported import C99, CPP, assert_same_answers, compile_c, run_exported
from tests.oracles import gaussian_grams, noisy_problem
from tests.random_models import KINDS, random_model, random_rows

DATA = Path(__file__).parents[1] / "data"
ROWS = random_rows(np.random.default_rng(0), 200)
ROWS[0] = np.nan
ROWS[1, 1] = 3  # an unseen category

pytestmark = [
    pytest.mark.filterwarnings("error::mkl01.PrecisionWarning"),
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning"),
]


def with_machine(model, **changes):
    return replace(model, machine=replace(model.machine, **changes))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_random_models_give_python_s_answers(path, kind, seed):
    model = random_model(kind, seed)
    precision = "auto" if seed < 3 else "double"
    summary = mkl01.export(model, path, precision=precision)
    found = run_exported(path, ROWS, CPP if seed in (1, 2) else C99)
    assert_same_answers(found, model, ROWS, 1e-4 if summary.precision == "single" else 2e-7)


@pytest.mark.parametrize("kind", ["widths", "scales", "projected"])
def test_single_precision_is_kept_where_it_is_enough(path, kind):
    assert mkl01.export(random_model(kind, 0), path).precision == "single"


def test_a_narrow_kernel_far_from_the_other_vectors_keeps_its_digits(path):
    model = random_model("widths", 0)
    points = np.zeros((3, 8))
    points[0, 0] = 50
    model = with_machine(
        model,
        shapes=ShapedGaussians(points, np.ones((3, 1))),
        vectors=points,
        coefficients=np.ones((1, 3)),
    )
    rows = ROWS.copy()
    rows[:, 0] += 50 * model.preprocessor.scales[0]
    mkl01.export(model, path, precision="single")
    assert_same_answers(run_exported(path, rows), model, rows, 5e-6)


@pytest.mark.parametrize("file", ["model_version_1.npz", "release_0_2/compact.npz"])
def test_files_of_earlier_formats_are_exported(path, file):
    model = mkl01.load(DATA / file)
    rng = np.random.default_rng(0)
    preprocessor = model.preprocessor
    rows = np.empty((100, len(model.columns)))
    for j, column in enumerate(model.columns):
        feature = list(preprocessor.sources).index(j)
        rows[:, j] = rng.normal(preprocessor.centres[feature], preprocessor.scales[feature], 100)
        if column.categories:
            rows[:, j] = rng.integers(len(column.categories), size=100)
    mkl01.export(model, path)
    assert_same_answers(run_exported(path, rows), model, rows)


@pytest.mark.parametrize(
    "file", sorted((DATA / "release_0_2").glob("*Classifier*.pickle")), ids=lambda file: file.stem
)
def test_every_estimator_is_exported(path, file):
    estimator = pickle.loads(file.read_bytes())
    rows = np.load(DATA / "release_0_2" / "scores.npz")["test"]
    mkl01.export(estimator, path)
    assert_same_answers(run_exported(path, rows), as_model(estimator), rows)


@pytest.mark.parametrize(("kind", "axes"), [("svm", "[slot]"), ("by kernel", "[kernel][slot]")])
def test_the_header_names_the_axes_of_its_coefficients(tmp_path, kind, axes):
    mkl01.export(random_model(kind, 0), tmp_path / "model.h")
    assert f"The coefficients, by [block]{axes}[lane]." in (tmp_path / "model.h").read_text()


def test_a_missing_value_gives_no_label_if_the_model_cannot_fill_it(path):
    X, y = noisy_problem(0)
    mkl01.export(make_pipeline(StandardScaler(), mkl01.LpMKLClassifier()).fit(X, y), path)
    found = run_exported(path, [[np.nan, 0], [2, 0]])
    assert found.labels.tolist() == [-1, 1]
    assert np.isnan(found.scores).tolist() == [[True, True], [False, False]]


@pytest.mark.parametrize(("kind", "seed"), [("svm", 0), ("compact", 1), ("projected", 0)])
def test_a_constant_model_is_exported(path, kind, seed):
    model = random_model(kind, seed)
    model = with_machine(model, coefficients=0 * model.machine.coefficients)
    assert mkl01.export(model, path).n_multiplications == 0
    assert_same_answers(run_exported(path, ROWS), model, ROWS)


def test_a_new_formula_is_exported_without_more_code(path, monkeypatch):
    @dataclass(frozen=True)
    class Cauchy(formulas.Formula):
        proximity = SquaredDistance
        slopes = None

        def unscaled(self, proximities, functions):
            return 1 / (1 + self.parameter * proximities)

    monkeypatch.setitem(formulas.FORMULAS, 99, Cauchy)
    model = random_model("compact", 0)
    model.machine.kernels.table[:, CODE] = 99
    mkl01.export(model, path)
    assert_same_answers(run_exported(path, ROWS), model, ROWS)


def test_the_header_s_exp_and_asinh_are_accurate_to_rounding(tmp_path):
    mkl01.export(random_model("scales", 0), tmp_path / "model.h", precision="single")
    source = """
        #include <stdio.h>
        #include "model.h"
        int main(void) {
            float x;
            while (fread(&x, sizeof x, 1, stdin) == 1)
                printf("%.9g %.9g ", model_decay(x), model_asinh(x));
            return 0;
        }
    """
    x = -np.r_[0, np.geomspace(1e-9, 1e37, 9000), np.inf, np.nan].astype(np.float32)
    program = compile_c(tmp_path, source, [*C99, "-O2"])
    printed = subprocess.check_output([program], input=x.tobytes())
    decay, asinh = np.array(printed.split(), float).reshape(-1, 2).T
    x = x.astype(float)
    np.testing.assert_allclose(decay, np.where(x < -40, 0, np.exp(x)), rtol=1.3e-7)
    np.testing.assert_allclose(asinh, np.arcsinh(x), rtol=2e-7, atol=2e-7)


def test_cancelling_coefficients_get_double_precision_or_a_warning(path):
    X, y = noisy_problem(0, noise=0)
    hard_margin = mkl01.LpMKLClassifier(mkl01.gaussian_bank([30], unit_trace=True), C=1e9).fit(X, y)
    model = as_model(hard_margin)
    assert mkl01.export(model, path).precision == "double"
    assert_same_answers(run_exported(path, X), model, X)
    with pytest.warns(mkl01.PrecisionWarning, match="Export it in double precision"):
        estimate = mkl01.export(model, path, precision="single").error
    error = np.abs(run_exported(path, X).scores[:, 1] - model.decision_function(X)).max()
    assert error > 1e-4
    assert 0.1 < estimate / error < 10


def test_a_column_that_floats_cannot_hold_is_named_and_nothing_is_written(path):
    X, y = noisy_problem(0)
    X = X * [1, 100] + [0, 1e9]
    pipeline = make_pipeline(StandardScaler(), mkl01.LpMKLClassifier()).fit(X, y)
    path.write_text("earlier")
    for precision in ("auto", "double"):
        with pytest.raises(ValueError, match=r"'x1' loses most.*--precision single"):
            mkl01.export(pipeline, path, precision=precision)
    assert path.read_text() == "earlier"
    with pytest.warns(mkl01.PrecisionWarning) as caught:
        assert mkl01.export(pipeline, path, precision="single").precision == "single"
    assert "The column 'x1' loses most" in str(caught[-1].message)
    assert run_exported(path, X).labels.size == len(X)


def test_what_cannot_be_exported_is_refused_with_the_reason(tmp_path):
    X, y = noisy_problem(0)
    on_grams = mkl01.LpMKLClassifier("precomputed").fit(gaussian_grams(X, X, [1])[0], y)
    model = random_model("widths", 0)
    for subject, file, options, message in (
        (on_grams, "model.h", {}, "precomputed Gram matrices"),
        (model, "model.c", {}, r"must end in \.h"),
        (model, "model.h", {"name": "my-model"}, "cannot begin a C function"),
        (model, "model.h", {"precision": "half"}, "precision must be one of"),
    ):
        with pytest.raises(ValueError, match=message):
            mkl01.export(subject, tmp_path / file, **options)
    with pytest.raises(TypeError, match="fitted mkl01 estimator"):
        mkl01.export(mkl01.LpMKLClassifier(), tmp_path / "model.h")
    assert list(tmp_path.iterdir()) == []


AWKWARD = ['a "b" */ c', "/*/ ends\\", "größe ??/", "two\nlines \u202e {{ x }} %s"]


def awkwardly_named():
    model = random_model("svm", 0, n_classes=4)
    columns = [Column(name, tuple(AWKWARD)) for name in [*AWKWARD, "*/"]]
    kernels = model.machine.kernels
    names = tuple(AWKWARD[k % 4] for k in range(len(kernels)))
    model = with_machine(model, kernels=replace(kernels, names=names))
    preprocessor = replace(model.preprocessor, columns=tuple(columns))
    return replace(model, classes_=np.array(AWKWARD), preprocessor=preprocessor)


@pytest.mark.parametrize("compiler", [C99, CPP], ids=["C", "C++"])
def test_two_models_live_in_one_program_and_names_stay_text(tmp_path, compiler):
    models = {"first": awkwardly_named(), "second": random_model("scales", 1)}
    for name, model in models.items():
        mkl01.export(model, tmp_path / f"{name}.h", name=name)
    source = """
        #include <stdio.h>
        #include "first.h"
        #include "second.h"
        #include "first.h"
        int main(void) {
            const float row[FIRST_N_COLUMNS] = {0, 1, 900, 30, 0};
            printf("%d|%d", (int)first_predict(row), (int)second_predict(row));
            for (int32_t label = 0; label < FIRST_N_CLASSES; label++)
                printf("|%s", first_class_name(label));
            return 0;
        }
    """
    printed = subprocess.check_output([compile_c(tmp_path, source, compiler)]).decode()
    labels = [str(m.answer(np.array([[0, 1, 900, 30, 0]])).codes[0]) for m in models.values()]
    assert printed.split("|") == labels + AWKWARD
    header = (tmp_path / "first.h").read_text(encoding="utf-8")
    assert "größe" in header.partition("*/")[0]
    included = re.findall(r"#include <(\S+)>", header)
    assert included == ["math.h", "stdint.h", "string.h", "avr/pgmspace.h"]


def test_onnx_is_standard_takes_any_batch_and_names_its_columns_and_classes(tmp_path):
    model = awkwardly_named()
    mkl01.export(model, tmp_path / "model.onnx")
    proto = onnx.load(tmp_path / "model.onnx")
    onnx.checker.check_model(proto, full_check=True)
    assert [opset.domain for opset in proto.opset_import] == [""]
    assert [output.name for output in proto.graph.output] == ["label", "scores"]
    metadata = {entry.key: json.loads(entry.value) for entry in proto.metadata_props}
    assert metadata["columns"] == [*AWKWARD, "*/"]
    assert metadata["categories"][0] == metadata["classes"] == AWKWARD
    for n_rows in (0, 1, 7):
        labels, scores, _ = run_exported(tmp_path / "model.onnx", ROWS[:n_rows])
        assert (labels.dtype, labels.shape) == (np.int64, (n_rows,))
        assert (scores.dtype, scores.shape) == (np.float32, (n_rows, 4))


@pytest.mark.parametrize(("kind", "precision"), [("svm", "double"), ("projected", "single")])
def test_the_printed_size_is_that_of_the_constants_on_a_cortex_m4(tmp_path, kind, precision):
    summary = mkl01.export(random_model(kind, 1), tmp_path / "model.h", precision=precision)
    source = '#include "model.h"\nint32_t run(const float *row) { return model_predict(row); }\n'
    cortex_m4 = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"]
    # Without optimisation no array is folded into the code. Single precision uses no double.
    flags = ["-std=c99", "-O0", "-fdata-sections", "-c"]
    if precision == "single":
        flags.append("-Wdouble-promotion")
    compiled = compile_c(tmp_path, source, ["arm-none-eabi-gcc", *cortex_m4, *flags])
    listing = subprocess.check_output(["arm-none-eabi-size", "-A", compiled], text=True)

    def size(section):
        return sum(map(int, re.findall(rf"^\.{section}\S*\s+(\d+)", listing, re.MULTILINE)))

    assert size("rodata") == summary.n_bytes
    assert size("data") == size("bss") == 0


def test_the_work_is_counted_as_by_hand(tmp_path):
    X, y = noisy_problem(0, n_features=3)
    fitted = mkl01.LpMKLClassifier(mkl01.gaussian_bank([1, 2])).fit(X, y)
    summary = mkl01.export(fitted, tmp_path / "model.onnx")
    n_vectors = len(fitted.support_)
    # For each vector: three squares, a rate and a weight for both kernels, and the coefficient.
    assert summary.n_multiplications == n_vectors * (3 + 2 * 2 + 1)
    assert summary.n_exponentials == n_vectors * 2


def test_a_vector_s_own_width_or_scales_are_counted():
    model = describe(random_model("widths", 0))
    plain = replace(model, vector_factors=None)
    scaled = replace(plain, term_weights=np.ones_like(model.vectors))
    counts = [each.count_operations().multiplications for each in (plain, model, scaled)]
    assert counts[1:] == [counts[0] + len(model.vectors), counts[0] + model.vectors.size]


def test_the_command_prints_the_size_and_its_errors_as_one_line(tmp_path, capsys):
    model = random_model("widths", 0)
    mkl01.save(model, tmp_path / "m.npz")
    command = ["export", str(tmp_path / "m.npz"), "--name", "tiny", "--out"]
    assert main([*command, str(tmp_path / "command.h")]) == 0
    summary = mkl01.export(model, tmp_path / "library.h", name="tiny")
    printed = capsys.readouterr().out
    assert f"take {summary.n_bytes:,} bytes" in printed
    assert f"takes {summary.n_multiplications:,} multiplications" in printed
    assert (tmp_path / "command.h").read_bytes() == (tmp_path / "library.h").read_bytes()
    assert main([*command, str(tmp_path / "model.txt")]) == 1
    assert "must end in .h" in capsys.readouterr().err


@pytest.mark.parametrize("kind", KINDS)
def test_a_row_with_infinity_gets_no_answer_anywhere(path, kind):
    model = random_model(kind, 0)
    rows = np.tile(ROWS[5], (3, 1))
    rows[0, 0] = np.inf
    rows[1, -1] = -np.inf
    mkl01.export(model, path)
    found = run_exported(path, rows)
    assert found.labels.tolist() == [-1, -1, model.answer(rows[2:]).codes[0]]
    assert np.isnan(found.scores[:2]).all()
    assert found.probabilities is None or np.isnan(found.probabilities[:2]).all()
    with pytest.raises(ValueError, match="infinity"):
        model.answer(rows)


def test_double_precision_does_not_compile_where_a_double_has_32_bits(tmp_path):
    source = '#include "model.h"\nint32_t run(const float *row) { return model_predict(row); }\n'
    avr = ["avr-gcc", "-std=c99", "-Os", "-mmcu=atmega328p", "-c"]
    mkl01.export(random_model("widths", 1), tmp_path / "model.h", precision="single")
    compile_c(tmp_path, source, avr)
    mkl01.export(random_model("widths", 1), tmp_path / "model.h", precision="double")
    result = subprocess.run([*avr, "main.c"], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode != 0
    assert "needs a double of 64 bits" in result.stderr
