"""The ADMM's `rank` in a study and in the commands."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import mkl01
from mkl01.solvers import admm, low_rank
from mkl01_study.data.builtin import load_builtin
from mkl01_study.errors import StudyError
from mkl01_study.methods import METHODS
from mkl01_study.methods.contract import Problem
from mkl01_study.methods.cost import Shape
from mkl01_study.planning.config import resolve_config
from mkl01_study.report.cautions import cautions
from mkl01_study.report.protocol import methods_paragraph
from tests.made_up_study import Made, made_up_tables
from tests.oracles import noisy_problem
from tests.study.commands import say
from tests.study.repeats import repeat_of
from tests.study.test_minutes import plan_for, training_rows
from tests.tables import patients

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

BANK = mkl01.gaussian_bank([0.5, 1, 3])
SETTINGS = {"tol": 1e-3, "max_iter": 20, "iterate": "best", "rank": 15}
GRID = {"C": [4, 16, 64], "rho": [0.5, 1]}


def test_the_method_gives_the_estimator_s_model_and_says_what_it_approximated():
    X, signs = noisy_problem(0, 90)
    codes = (signs > 0).astype(int)
    counts = 1.0 + np.arange(90) % 3
    problem = Problem(X, codes, np.array([1.0, 2]), BANK, SETTINGS, seed=0, sample_weight=counts)
    fit_cell = METHODS["admm"].start(problem)
    fit_cell(np.arange(3), {"C": 8, "rho": 0.5})  # an earlier cell must leave no trace
    fit = fit_cell(np.array([1, 2]), {"C": 8, "rho": 0.5})
    estimator = mkl01.MKL01Classifier(
        BANK[1:], C=8, rho=0.5, solver="admm", class_weight={0: 1, 1: 2}, **SETTINGS
    ).fit(X, codes, counts)
    np.testing.assert_allclose(fit.predict(X).scores, estimator.decision_function(X))
    assert fit.measures["factor_rank"] == 15
    error = estimator.kernel_weights_ @ estimator.kernel_errors_
    assert fit.measures["factor_error"] == pytest.approx(error)


def test_cells_advance_in_the_same_groups_however_the_work_is_cut(monkeypatch):
    group_sizes = []
    solve = low_rank.solve_runs

    def noted_solve(factors, weights, runs, *others):
        group_sizes.append(len(runs))
        return solve(factors, weights, runs, *others)

    monkeypatch.setattr(low_rank, "solve_runs", noted_solve)
    monkeypatch.setattr(admm, "CELLS_TOGETHER", 4)
    banks = [{"name": "g", "kernels": [{"family": "gaussian", "widths": [2, 4]}]}]
    repeat = repeat_of(
        load_builtin("heart"), "admm", admm=SETTINGS | GRID, banks=banks, label_noise=[0]
    )
    whole = repeat.cross_validate([0], range(6))
    assert group_sizes == [4, 2]
    singly = [repeat.cross_validate([0], [cell])[0] for cell in range(6)]
    objectives = [record["objective"] for record in whole]
    assert len(set(objectives)) == 6
    assert [record["objective"] for record in singly] == objectives


@pytest.mark.parametrize(("rank", "n_iter"), [(15, 7), (None, 20), ("auto", 20)])
def test_factor_max_iter_holds_on_factors_only(rank, n_iter):
    X, signs = noisy_problem(0, 90)
    settings = SETTINGS | {"rank": rank, "factor_max_iter": 7}
    problem = Problem(X, (signs > 0).astype(int), np.ones(2), BANK, settings, seed=0)
    fit = METHODS["admm"].start(problem)(np.arange(3), {"C": 8, "rho": 0.5})
    assert fit.measures["n_iter"] == n_iter


def test_warming_up_starts_no_thread_so_that_jobs_can_be_forked():
    program = (
        "import threading; from mkl01_study.methods import METHODS; "
        "METHODS['admm'].warm_up(); print(threading.active_count())"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "1"


def test_the_report_says_where_kernels_were_approximated(tmp_path):
    run = {"factor_rank": 1000, "factor_error": 0.0123}
    results = made_up_tables(tmp_path, {"svc": Made(0.8), "admm": Made(0.8, run=run)})
    (caution,) = (text for text in cautions(results) if "low-rank" in text)
    assert caution.startswith("0/1 ADMM used low-rank")
    assert "d0 (rank 1,000, error 1.2 %)" in caution
    assert "ADMM approximated each kernel by the Nyström" in methods_paragraph(results)
    assert "a rank of at most 1,000." in methods_paragraph(results)
    assert pd.read_csv(tmp_path / "tables" / "runs.csv")["factor_rank"].max() == 1000


def test_with_a_rank_the_admm_gets_the_rows_of_svc_and_has_no_limit_of_its_own():
    rows = training_rows(plan_for(60_000, admm={"rank": "auto", "factor_max_iter": 100}))
    assert rows["admm"] == rows["svc"] > training_rows(plan_for(60_000))["admm"]
    alone = plan_for(200_000, minutes=1000, methods=["admm"], admm={"rank": "auto"})
    assert training_rows(alone) == {"admm": 140_000}
    with pytest.raises(StudyError, match="--rank"):
        plan_for(200_000, methods=["admm"], admm={"max_rows": 60_000})


def test_a_job_gets_whole_groups_of_cells():
    settings = {"rank": "auto", "C": [4, 16, 64, 256], "rho": [0.25, 1, 2]}
    for n_rows, expected in ((5000, 12), (100, 5)):
        plan = plan_for(n_rows, methods=["admm"], admm=settings, jobs={"cells_per_job": 5})
        assert len(next(iter(plan.tasks[0].chunks.values())).cells) == expected


@pytest.mark.parametrize(
    ("n_rows", "n_features", "n_classes", "n_cells", "measured"),
    [(13_314, 10, 2, 1, 0.26), (13_314, 10, 2, 12, 0.78), (14_000, 16, 26, 12, 4.25)],
    ids=["magic", "magic's grid", "letter's grid"],
)
def test_the_estimate_is_near_the_benchmark_s_seconds(
    n_rows, n_features, n_classes, n_cells, measured
):
    shares = [1 / n_classes] * n_classes
    shape = Shape(n_rows, n_features, 1, 3, 3, {"rank": "auto"}, (), shares, n_cells, n_classes > 2)
    assert 1 / 1.5 < n_cells * METHODS["admm"].seconds(shape) / measured < 1.5


@pytest.mark.parametrize("rank", [None, 200])
def test_the_estimate_grows_with_the_steps_and_the_columns(rank):
    def seconds(max_iter, n_features=10):
        settings = SETTINGS | {"rank": rank, "max_iter": max_iter}
        return METHODS["admm"].seconds(Shape(400, n_features, 1, 3, 3, settings))

    assert 0.05 < seconds(1000) < 1
    assert 1.8 < seconds(2000) / seconds(1000) < 2.01
    assert seconds(1000, n_features=5000) > seconds(1000)


def test_the_estimates_are_linear_in_the_rows_and_bound_the_memory():
    method = METHODS["admm"]
    settings = SETTINGS | {"rank": "auto"}
    shape = Shape(100_000, 4, 1, 3, 3, settings)
    assert 1.9 < method.seconds(shape._replace(n_rows=200_000)) / method.seconds(shape) <= 2
    assert method.seconds(shape._replace(n_cells=12)) < method.seconds(shape) / 2

    X, signs = noisy_problem(0, 3000, n_features=8)
    method.warm_up()
    tracemalloc.start()
    fit_cell = method.start(Problem(X, (signs > 0).astype(int), np.ones(2), BANK, settings, 0))
    fit_cell(np.arange(3), {"C": 8, "rho": 1})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < method.working_bytes(shape._replace(n_rows=3000)) < 12 * peak


@pytest.mark.parametrize("rank", [0, "full", 1.5])
def test_a_config_s_bad_rank_is_refused(rank):
    with pytest.raises(StudyError, match="rank"):
        resolve_config({"admm": {"rank": rank}})


def test_fit_takes_a_rank_and_says_so(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    patients().to_csv("patients.csv", index=False)
    command = "fit patients.csv --target diagnosis --folds 2"
    assert "add --method admm" in say(f"{command} --rank 10", code=1)
    monkeypatch.setattr(METHODS["admm"], "row_limit", 79)
    said = say(f"{command} --method admm")
    assert "mean of its later steps" in said
    assert f"and rho = {mkl01.load('model.npz').info['rho']:g} on the bank" in said
    assert "Use --rank auto" in say(f"{command} --method admm --rank exact", code=1)
    said = say(f"{command} --method admm --rank 10")
    model = mkl01.load("model.npz")
    assert (
        f"up to 10, with a relative trace error of {100 * model.info['factor_error']:.1f} %" in said
    )
    assert model.info["n_cells"] % 12 == 0
    assert model.machine.support.size <= 20
