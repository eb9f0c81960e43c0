import re
import tomllib
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from mkl01_study.bundle import ROOT
from mkl01_study.errors import StudyError
from mkl01_study.failures import Failure, write_failure
from mkl01_study.fitting.grid import Grid
from mkl01_study.job import write_json
from mkl01_study.jobs import load
from mkl01_study.methods import METHODS
from mkl01_study.planning.batches import batches_of_repeats
from mkl01_study.planning.config import read_config, resolve_config
from mkl01_study.planning.fingerprints import slug
from mkl01_study.planning.plan import Plan, plan_datasets
from mkl01_study.planning.progress import results_to_retry
from mkl01_study.planning.sizing import chunks
from mkl01_study.planning.wiring import RunSettings, Wiring
from mkl01_study.report.published import SIMPLEMKL_TABLE


def plan_of(tmp_path, **config):
    return Plan(resolve_config({**config, "output": str(tmp_path / "out")}))


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"repeets": 2}, "Unknown config key 'repeets'. Did you mean 'repeats'"),
        ({"admm": {"c": [1]}}, "'admm.c'. Did you mean 'C'"),
        (
            {"datasets": [{"path": "a.csv", "taget": "y"}]},
            r"'datasets\[0\].taget'. Did you mean 'target'",
        ),
        ({"datasets": ["sonnar"]}, "Did you mean 'sonar'"),
        ({"datasets": ["sonar", "sonar"]}, "two entries are named 'sonar'"),
        ({"methods": ["svm"]}, "'methods': unknown method 'svm'"),
        ({"grid": {"C": [1, 0]}}, r"'grid.C\[1\]'"),
        ({"grid": {"C": ["nan"]}}, r"'grid.C\[0\]'"),
        ({"outliers": {"clutser": [0.1]}}, "'outliers.clutser'. Did you mean 'cluster'"),
        ({"outliers": {"cluster": [0.5]}}, r"'outliers.cluster\[0\]'"),
        ({"time_limit": 0}, "'time_limit'"),
        ({"forest": {"max_rows": 3}}, "'forest.max_rows'"),
        ({"compact": {"C": "large"}}, "is not a positive number or 'auto'"),
        ({"name": "../up"}, "'name'"),
        ({"banks": [{"name": "b", "kernels": [{"family": "gaussian"}]}]}, "needs 'widths'"),
        ({"banks": [{"name": "selected", "kernels": [{"family": "linear"}]}]}, "kept for"),
    ],
)
def test_a_mistake_in_the_config_names_its_key(config, message):
    with pytest.raises(StudyError, match=message):
        resolve_config(config)


def test_text_from_the_command_line_gets_its_type():
    config = resolve_config(
        {"admm": {"tol": "1e-4", "rho": ["2"], "C": "null"}, "methods": "svc", "name": 7}
    )
    assert config["admm"] == {
        "C": None,
        "rho": [2],
        "tol": 1e-4,
        "max_iter": None,
        "iterate": "mean",
        "rank": None,
        "factor_max_iter": None,
    }
    assert (config["methods"], config["name"]) == (["svc"], "7")


def test_a_number_with_an_exponent_is_taken_where_auto_is_too():
    config = resolve_config(yaml.safe_load("compact: {C: 1e3, n_vectors: [auto, 1e1]}"))
    assert config["compact"]["C"] == 1000
    assert config["compact"]["n_vectors"] == ["auto", 10]


@pytest.mark.parametrize(
    ("given", "scaled"),
    [({}, True), ({"compact": {"C": "auto"}}, True), ({"svc": {"C": [1]}}, False)],
)
def test_only_chosen_values_of_c_turn_the_scaling_of_grams_off(given, scaled):
    assert resolve_config(given)["scale_grams"] is scaled


def test_every_kind_of_method_takes_max_rows():
    entries = [{"name": name, "class": "sklearn.naive_bayes.GaussianNB"} for name in "ab"]
    entries[0]["max_rows"] = 30
    blocks = {"admm": {"max_rows": 10}, "forest": {"max_rows": "20"}, "b": {"max_rows": 40}}
    config = resolve_config({"estimators": entries, **blocks})
    assert [config[name]["max_rows"] for name in ("admm", "forest", "a", "b")] == [10, 20, 30, 40]
    assert resolve_config(config) == config


def test_a_wildcard_gives_a_data_set_for_each_file(tmp_path):
    for name in ("b.csv", "a.csv", "c.txt", "x/data.csv", "y/data.csv", "odd[1].tsv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()

    def datasets(**entry):
        return resolve_config({"datasets": [entry]}, [tmp_path])["datasets"]

    assert datasets(path="*.csv", target="y") == [
        {"name": name, "path": str(tmp_path / f"{name}.csv"), "target": "y"} for name in "ab"
    ]
    assert [entry["name"] for entry in datasets(path="*/*.csv")] == ["x-data.csv", "y-data.csv"]
    assert [entry["name"] for entry in datasets(path="?.csv", name="uci")] == ["uci-a", "uci-b"]
    assert [entry["name"] for entry in datasets(path="odd[1].tsv")] == ["odd[1]"]
    with pytest.raises(StudyError, match=r"no file matches '\*\.arff'"):
        datasets(path="*.arff")


def test_a_compressed_file_is_named_without_its_suffixes_unless_that_name_is_taken():
    entries = [{"path": name} for name in ("magic.csv.gz", "a.csv.gz", "a.tsv")]
    resolved = resolve_config({"datasets": entries})["datasets"]
    assert [entry["name"] for entry in resolved] == ["magic", "a.csv", "a"]


def test_the_shipped_studies_are_the_published_ones(tmp_path):
    def shipped(name):
        return plan_of(tmp_path, **read_config(ROOT / "config" / f"{name}.yaml"))

    (task,) = (planned.task for planned in shipped("paper").tasks if planned.task.method == "admm")
    assert task.axes["rho"] == [2 ** (k / 2) for k in range(-2, 8)]
    assert sum(2 * rho > C for C in task.axes["C"] for rho in task.axes["rho"]) == 45
    n_kernels = {
        planned.data.name: len(Grid(planned.task, planned.data.description).kernels)
        for planned in shipped("simplemkl").tasks
    }
    assert n_kernels == {name: row[0] for name, row in SIMPLEMKL_TABLE.items()}
    full = shipped("full")
    large = {planned.data.name for planned in full.tasks if planned.cost.work.train_rows >= 2000}
    assert len(full.readable) >= 20
    assert len(large) >= len(full.readable) / 2
    assert set(full.methods) >= set(METHODS)


def test_a_bank_applies_only_where_it_says(tmp_path):
    line = {"kernels": [{"family": "linear"}]}
    banks = [
        line | {"name": "everywhere"},
        line | {"name": "for-svc", "methods": ["svc"]},
        line | {"name": "for-sonar", "datasets": ["sonar"]},
        {"name": "few", "kernels": [{"family": "linear", "features": "each"}], "most_kernels": 4},
    ]
    plan = plan_of(tmp_path, datasets=["iris", "sonar"], methods=["svc", "average"], banks=banks)
    found = {}
    for planned in plan.tasks:
        key = planned.data.name, planned.task.method
        found.setdefault(key, []).append(planned.task.bank["name"])
    assert found == {
        ("iris", "svc"): ["everywhere", "for-svc", "few"],
        ("iris", "average"): ["everywhere", "few"],
        ("sonar", "svc"): ["everywhere", "for-svc", "for-sonar"],
        ("sonar", "average"): ["everywhere", "for-sonar"],
    }


@pytest.mark.parametrize(
    ("folds", "cells", "seconds"), [(None, None, 0.1), (None, None, 100), (2, 3, 0.1), (9, 99, 1)]
)
def test_chunks_cover_each_fold_and_cell_once(folds, cells, seconds):
    parts = chunks(5, 8, seconds, {"folds_per_job": folds, "cells_per_job": cells})
    pairs = [pair for chunk in parts for pair in product(chunk.folds, chunk.cells)]
    assert sorted(pairs) == list(product(range(5), range(8)))
    assert max(chunk.n_fits * seconds for chunk in parts) <= 600


def test_resources_grow_with_the_problem_and_with_retries(tmp_path):
    sets = [{"name": str(n), "builtin": "phoneme", "max_rows": n} for n in (200, 5000)]
    small, large = plan_of(tmp_path, datasets=sets, methods=["admm"]).tasks
    assert large.evaluation.mem_mb(1) > 2 * small.evaluation.mem_mb(1)
    assert large.chunks
    assert not small.chunks
    assert small.evaluation.mem_mb(2) == 2 * small.evaluation.mem_mb(1)
    assert small.evaluation.runtime(2) == 2 * small.evaluation.runtime(1)


def test_a_time_limit_keeps_a_repeat_in_one_job_and_outlasts_no_scheduler_s(tmp_path):
    plan = plan_of(tmp_path, datasets=["phoneme", "iris"], methods=["admm"], time_limit=3600)
    large, small = plan.tasks
    assert not large.chunks
    study = Wiring(plan, plan.files, RunSettings(retries=2))
    runtime = study.resources("evaluate")["runtime"]
    minutes = [runtime(SimpleNamespace(digest=small.digest), attempt) for attempt in (1, 2, 3)]
    assert minutes[0] < minutes[1] < 60 < minutes[2]


def test_new_repeats_never_share_a_job_with_finished_ones(tmp_path):
    plan = plan_of(tmp_path, datasets=["iris"], methods=["logistic"], repeats=5, time_limit=10)
    (planned,) = plan.tasks
    assert batches_of_repeats(plan, planned) == [range(5)]
    write_json(plan.files.result(planned.id, 0), {"repeat": 0})
    write_failure(plan.files.result(planned.id, 1), Failure("timeout", "", time_limit=10))
    write_failure(plan.files.result(planned.id, 2), Failure("timeout", "", time_limit=9))
    write_failure(plan.files.result(planned.id, 3), Failure("error", ""))
    assert batches_of_repeats(plan, planned) == [range(2), range(2, 5)]
    assert results_to_retry(plan) == [plan.files.result(planned.id, repeat) for repeat in (2, 3)]


def test_too_many_rows_for_a_method_are_refused_with_the_remedy(tmp_path):
    n_rows = METHODS["svc"].row_limit + 1
    data = [{"name": "planar", "n_samples": n_rows}]
    with pytest.raises(StudyError, match=r"over svc's limit .* 'svc: \{max_rows: N\}'"):
        plan_of(tmp_path, datasets=data, methods=["svc"])
    (planned,) = plan_of(tmp_path, datasets=data, methods=["svc"], svc={"max_rows": 500}).tasks
    assert planned.cost.work.train_rows == 500


def test_a_gram_stack_takes_only_outliers_that_change_labels(tmp_path):
    X = np.random.default_rng(0).normal(size=(40, 3))
    np.savez(tmp_path / "k.npz", K=(X @ X.T)[:, :, None], y=np.arange(40) % 2)
    study = {"datasets": [{"path": str(tmp_path / "k.npz")}], "methods": ["svc"]}
    assert plan_of(tmp_path, **study, outliers={"one_sided": [0.1]}).tasks
    with pytest.raises(StudyError, match="Gram matrices"):
        plan_of(tmp_path, **study, outliers={"cluster": [0.1]})


@pytest.mark.parametrize("store", [True, False])
def test_a_file_is_read_once_until_it_changes(store, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    reads = []
    read = load.read
    monkeypatch.setattr(load, "read", lambda settings: reads.append(1) or read(settings))
    entry = {"path": str(tmp_path / "d.npz")}
    config = resolve_config({"datasets": [entry], "output": str(tmp_path / "out")})
    for n_rows, n_reads in ((300, 1), (400, 2)):
        X = np.random.default_rng(0).normal(size=(n_rows, 100))
        np.savez(entry["path"], X=X, y=np.arange(n_rows) % 2)
        for _ in range(2):
            (data,) = plan_datasets(config, store)
            assert data.description["n_rows"] == n_rows
        assert len(reads) == n_reads
    assert (tmp_path / "out").exists() == store


def test_slugs_are_safe_and_distinct():
    slugs = {slug(name) for name in ("a b", "a_b", "a/b", "../a", "{a}", "数据")}
    assert len(slugs) == 6
    assert all(re.fullmatch(r"[\w-]+", name, re.ASCII) for name in slugs)


def test_the_environments_are_in_step_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needed = [Requirement(text) for text in project["dependencies"]]
    lines = (ROOT / "envs" / "requirements.txt").read_text().splitlines()[1:]
    pins = {
        canonicalize_name(name): version for name, version in (line.split("==") for line in lines)
    }
    extras = [
        Requirement(text) for texts in project["optional-dependencies"].values() for text in texts
    ]
    assert [
        r.name for r in needed + extras if pins[canonicalize_name(r.name)] not in r.specifier
    ] == []
    conda = yaml.safe_load((ROOT / "envs" / "mkl01.yaml").read_text())["dependencies"]
    conda = {
        r.name.removesuffix("-base").removesuffix("-minimal"): r.specifier
        for r in map(Requirement, conda)
    }
    assert conda == {
        r.name: r.specifier for r in [*needed, Requirement("python" + project["requires-python"])]
    }
