"""`mkl01 study` up to its first job: what it chooses, and what it says."""

import pytest

from mkl01_study.cli import study, study_config
from mkl01_study.cli.main import build_parser, main
from mkl01_study.data.builtin import load_builtin
from mkl01_study.fitting.noise import conditions
from mkl01_study.methods.cost import Shape
from mkl01_study.methods.svms import AverageMethod
from mkl01_study.planning.config import resolve_config
from mkl01_study.planning.datasets import PlannedData
from mkl01_study.planning.estimate import estimate
from mkl01_study.planning.minutes import fit_into_minutes
from mkl01_study.planning.plan import Plan
from tests.tables import patients

METHODS = ["compact", "continuation", "admm", "svc", "simplemkl", "logistic", "boosting"]


def plan_for(n_rows, minutes=10, n_classes=2, about=None, **given):
    """The plan for a table of this size, which is only described."""
    config = resolve_config({"datasets": ["heart"], "methods": METHODS, "label_noise": [0]} | given)
    classes = {str(code): n_rows // n_classes for code in range(n_classes)}
    description = load_builtin("heart").describe() | {"n_rows": n_rows, "classes": classes}
    description |= about or {}
    datasets = [PlannedData("heart/0", config["datasets"][0], None, description)]
    config = fit_into_minutes(config, datasets, minutes, choose_repeats="repeats" not in given)
    return Plan(config, datasets)


def training_rows(plan):
    return {planned.task.method: planned.cost.work.train_rows for planned in plan.tasks}


def test_a_small_file_gets_ten_splits_with_all_its_rows_cross_validated():
    plan = plan_for(200)
    assert len(plan.repeats) == 10
    assert set(training_rows(plan).values()) == {140}
    assert {planned.task.tuning for planned in plan.tasks} == {"folds", "none"}


@pytest.mark.parametrize(("n_rows", "n_classes"), [(20_000, 26), (60_000, 7), (1_000_000, 2)])
def test_a_large_file_fits_the_minutes_and_the_memory_with_every_method(n_rows, n_classes):
    plan = plan_for(n_rows, n_classes=n_classes)
    rows = training_rows(plan)
    assert list(rows) == METHODS
    assert rows["compact"] == 0.7 * n_rows
    assert rows["admm"] <= rows["svc"] == rows["continuation"] == rows["simplemkl"] < 0.7 * n_rows
    assert 150 < estimate(plan).wall_seconds(2) <= 600
    assert estimate(plan).megabytes <= 4096


def compact_refit_seconds(n_rows, about=None, **given):
    plan = plan_for(n_rows, minutes=1e4, about=about, methods=["compact"], budgets=[], **given)
    return plan.tasks[0].cost.export.seconds


def in_views(n_views):
    columns = load_builtin("heart").describe()["columns"]
    groups = {str(view): columns[view::n_views] for view in range(n_views)}
    return {"has_views": True, "column_groups": groups}


def test_the_compact_model_is_priced_by_the_trainer_that_it_will_use():
    by_mini_batches = compact_refit_seconds(8000)
    assert by_mini_batches < 3
    assert 10 < compact_refit_seconds(8000, in_views(4)) < compact_refit_seconds(8000, in_views(9))
    for fixed in ({"C": 10}, {"move_vectors": False}, {"scale_features": False}):
        assert compact_refit_seconds(8000, compact=fixed) > 3 * by_mini_batches
    linear = [{"name": "linear", "kernels": [{"family": "linear"}]}]
    assert compact_refit_seconds(8000, banks=linear) < by_mini_batches
    assert compact_refit_seconds(8000, in_views(4) | {"classes": {"0": 7950, "1": 50}}) < 3
    # Beyond the rows on which it grows, the time rises slowly.
    growth = compact_refit_seconds(40_000, in_views(4)) / compact_refit_seconds(20_000, in_views(4))
    assert 1.05 < growth < 1.2


def test_a_compact_model_that_cannot_afford_all_rows_gets_fewer_but_the_most():
    plan = plan_for(500_000, about=in_views(4))
    rows = training_rows(plan)
    assert 2 * rows["svc"] < rows["compact"] < 350_000
    assert estimate(plan).wall_seconds(2) <= 600


def test_slow_methods_together_leave_room_for_errors_of_the_estimate():
    """Only the compact model may take half of the time for fits."""
    plan = plan_for(1_000_000, methods=["admm", "svc", "forest", "mlp", "boosting"], minutes=3)
    assert estimate(plan).wall_seconds(2) <= 0.7 * 180


def test_many_columns_add_to_a_kernel_method_s_time():
    narrow = Shape(1000, n_features=200, n_problems=1, n_kernels=4, n_stored=4, settings={})
    wide = narrow._replace(n_features=20_000)
    assert AverageMethod().seconds(wide) > AverageMethod().seconds(narrow)


def test_the_models_to_take_home_count_against_the_minutes():
    """With one repeat and one cell, the final fit is half of the work."""
    plan = plan_for(
        40_000, minutes=1, about=in_views(4), methods=["compact"], repeats=1, budgets=[]
    )
    assert estimate(plan).core_seconds - estimate(plan).serial.seconds > 18
    assert estimate(plan).core_seconds / 2 <= 0.6 * 60


def test_more_minutes_buy_more_rows():
    short = training_rows(plan_for(30_000, minutes=1))
    long = training_rows(plan_for(30_000, minutes=60))
    assert long["svc"] > short["svc"]
    assert all(long[method] >= short[method] for method in METHODS)


def test_what_the_user_has_set_stays():
    plan = plan_for(30_000, repeats=7, svc={"max_rows": 123}, logistic={"max_rows": None})
    assert len(plan.repeats) == 7
    assert training_rows(plan)["svc"] == 123
    assert training_rows(plan)["logistic"] == 21_000


@pytest.fixture
def launched(tmp_path, monkeypatch):
    """A function that runs the command on a small file, and returns the config for Snakemake."""
    monkeypatch.chdir(tmp_path)
    patients().to_csv("p.csv.gz", index=False)
    configs = []
    monkeypatch.setattr(study, "run_workflow", lambda config, *_: configs.append(config))

    def launch(*options):
        assert main(["study", "p.csv.gz", "--target", "diagnosis", *options]) == 0
        return configs.pop()

    return launch


def test_a_file_gets_the_usual_rivals_and_is_stored_for_the_jobs(launched, tmp_path, capsys):
    config = launched("--outliers", "cluster=0.1", "cluster=0.05", "--time-limit", "30")
    assert {"admm", "logistic", "boosting"} <= set(config["methods"])
    assert config["outliers"] == {"cluster": [0.05, 0.1]}
    assert config["time_limit"] == 30
    assert len(list(tmp_path.glob("results/p/work/data/p/*.npz"))) == 1
    assert "all 56 training rows" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "rank"), [([], "auto"), (["--rank", "20"], 20), (["--rank", "exact"], None)]
)
def test_a_file_s_admm_chooses_its_rank_unless_told(launched, options, rank):
    settings = launched(*options)["admm"]
    assert (settings["rank"], settings["iterate"]) == (rank, "mean")


def test_a_sparse_config_keeps_its_meaning_and_the_command_says_so(launched, tmp_path, capsys):
    (tmp_path / "c.yaml").write_text("repeats: 5")
    config = launched("--config", "c.yaml")
    assert config["methods"] == ["continuation", "admm", "svc", "average", "simplemkl"]
    assert config["repeats"] == 5
    said = capsys.readouterr().out
    assert "without compact, nystroem" in said
    assert "admm.rank is null, and not auto" in said


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--outliers", "cluster"], "needs KIND=SHARE"),
        (["--outliers", "clusters=0.1"], "Did you mean 'cluster'"),
        (["--minutes", "0"], "positive"),
    ],
)
def test_a_bad_option_is_named(options, message, capsys):
    assert main(["study", "--dry-run", *options]) == 1
    assert message in capsys.readouterr().err


def test_the_flag_for_outliers_outranks_each_data_set_s_own_setting():
    arguments = build_parser().parse_args(["study", "--outliers", "scatter=0.1"])
    config = study_config.whole_config(arguments, study_config.given_settings(arguments))
    for entry in config["datasets"]:
        assert conditions(config, entry) == [("flip", 0), ("scatter", 0.1)]
