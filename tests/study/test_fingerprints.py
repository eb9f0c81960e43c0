"""What a result depends on is a list of folders."""

import sys
from pathlib import Path

import pytest

from mkl01_study.bundle import ROOT
from mkl01_study.data.builtin import load_builtin
from mkl01_study.methods import METHODS
from mkl01_study.planning.fingerprints import method_source, source_files
from tests.study.repeats import repeat_of


@pytest.mark.parametrize("name", METHODS)
def test_all_the_code_that_a_fit_runs_is_in_its_fingerprint(name):
    dataset = load_builtin("planar", 0, 40)
    small = {"nystroem": {"n_vectors": [2], "C": [1, 10]}, "budgets": [2], "label_noise": [0.1]}
    repeat = repeat_of(dataset, name, **small)
    repeat.evaluate()  # compiles and imports, which is slow under a profiler
    ran = set()
    sys.setprofile(lambda frame, *_: ran.add(frame.f_code.co_filename))
    try:
        repeat.evaluate()
    finally:
        sys.setprofile(None)
    folders = (ROOT / "solver", ROOT / "workflow")
    ours = {Path(file) for file in ran if any(map(Path(file).is_relative_to, folders))}
    assert len(ours) > 10
    assert ours <= set(source_files("fitting"))


def test_each_stage_adds_its_own_folder_to_those_below_it():
    def names(stage):
        return {
            file.relative_to(ROOT / "workflow").as_posix()
            for file in source_files(stage)
            if file.is_relative_to(ROOT / "workflow")
        }

    assert "mkl01_study/fitting/task.py" in names("fitting") - names("data")
    assert "mkl01_study/tables/runs.py" in names("tables") - names("fitting")
    assert "mkl01_study/figures/style.py" in names("figures") - names("tables")
    assert names("report") - names("figures") >= {
        "mkl01_study/report/report.html.j2",
        "mkl01_study/report/report.css",
        "captions/roc.rst",
    }


def test_a_method_from_another_package_counts_its_own_file():
    class Mine(type(METHODS["average"])):
        pass

    assert method_source(Mine()) != method_source(METHODS["average"])


def test_no_result_depends_on_the_code_that_exports_to_c_and_onnx():
    folders = {file.parent.name for file in source_files("report")}
    assert "models" in folders
    assert not folders & {"exporting", "templates"}
