"""What each release offered, and what users stored with it, still works."""

import importlib
import inspect
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import mkl01
from mkl01_study.cli.main import build_parser
from mkl01_study.planning.config import read_config, resolve_config
from mkl01_study.planning.schema import schema
from tests.study.commands import say

DATA = Path(__file__).parents[1] / "data"
RELEASES = ["release_0_1", "release_0_2", "release_0_3", "release_6516104"]
INTERFACES = {name: json.loads((DATA / name / "interface.json").read_text()) for name in RELEASES}
ESTIMATORS = [
    (release, path.stem)
    for release in RELEASES
    for path in sorted((DATA / release).glob("*Classifier*.pickle"))
]
# Defaults that have changed since, each with its upgrade step in CHANGELOG.md.
NEW_DEFAULTS = {"iterate": "mean", "max_iter": None}

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def pinned(part):
    """Each release with each name in one part of its interface."""
    return [(release, name) for release in RELEASES for name in INTERFACES[release][part]]


def unpickled(release, name):
    return pickle.loads((DATA / release / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize(("release", "command"), pinned("flags"))
def test_every_flag_is_still_offered(release, command, capsys):
    with pytest.raises(SystemExit):
        build_parser().parse_args([command, "--help"])
    offered = set(re.findall(r"-[-\w]+", capsys.readouterr().out))
    assert {flag for flag in INTERFACES[release]["flags"][command] if flag[0] == "-"} <= offered


@pytest.mark.parametrize(("release", "name"), pinned("signatures"))
def test_signatures_only_gain_optional_parameters(release, name):
    now = [
        [parameter.name, parameter.kind.name, repr(parameter.default)]
        for parameter in inspect.signature(getattr(mkl01, name)).parameters.values()
    ]
    changed = NEW_DEFAULTS if name == "MKL01Classifier" else {}
    then = [
        [key, kind, repr(changed[key]) if key in changed else default]
        for key, kind, default in INTERFACES[release]["signatures"][name]
    ]
    positional = [parameter for parameter in then if parameter[1] != "KEYWORD_ONLY"]
    assert now[: len(positional)] == positional
    assert [parameter for parameter in then if parameter not in now] == []
    assert [p for p in now if p not in then and p[2] == repr(inspect.Parameter.empty)] == []


def config_keys(node, root, prefix=""):
    """Every key that a part of the schema allows, as a dotted path."""
    if not isinstance(node, dict):
        return
    if "$ref" in node:
        target = root
        for part in node["$ref"].split("/")[1:]:
            target = target[part]
        yield from config_keys(target, root, prefix)
    for key, child in node.get("properties", {}).items():
        yield prefix + key
        yield from config_keys(child, root, f"{prefix}{key}.")
    children = [node.get(key) for key in ("items", "additionalProperties", "then", "else")]
    for key in ("anyOf", "oneOf", "allOf"):
        children += node.get(key, [])
    for child in children:
        yield from config_keys(child, root, prefix)


@pytest.mark.parametrize("release", RELEASES[1:])
def test_every_config_key_is_still_allowed(release):
    released = set(INTERFACES[release]["config_keys"])
    assert released - set(config_keys(schema(), schema())) == set()


@pytest.mark.parametrize("release", RELEASES)
def test_a_config_that_leaves_most_keys_out_means_the_same_study(release):
    now = resolve_config(read_config(DATA / release / "sparse.yaml"))
    for key, then in INTERFACES[release]["sparse_config"].items():
        then = then | NEW_DEFAULTS if key == "admm" else then
        assert ({name: now[key][name] for name in then} if type(then) is dict else now[key]) == then


@pytest.mark.parametrize(("release", "name"), ESTIMATORS)
def test_a_pickled_estimator_predicts_and_saves_as_it_did(release, name, tmp_path):
    stored = np.load(DATA / release / "scores.npz")
    estimator = unpickled(release, name)
    assert name.partition("_")[0] in repr(estimator)
    mkl01.save(estimator, tmp_path / "model.npz")
    for model in (estimator, mkl01.load(tmp_path / "model.npz")):
        np.testing.assert_allclose(model.decision_function(stored["test"]), stored[name], atol=1e-9)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(("release", "name"), ESTIMATORS)
def test_a_pickled_estimator_refits_as_it_did(release, name):
    stored = np.load(DATA / release / "scores.npz")
    estimator = unpickled(release, name)
    refitted = clone(estimator).fit(stored["train"], stored[f"{name}_y"])
    for attribute in INTERFACES[release].get("attributes", {}).get(name, []):
        assert hasattr(refitted, attribute), attribute
    scores = refitted.decision_function(stored["test"])
    if name.startswith("Compact") or name.endswith("low_rank"):
        # These promise no particular optimum or pivots, so only the kind of model must be the same.
        assert refitted.support_vectors_.shape == estimator.support_vectors_.shape
        assert scores.shape == stored[name].shape
        assert refitted.score(stored["test"], estimator.predict(stored["test"])) >= 0.9
    else:
        np.testing.assert_allclose(scores, stored[name], atol=1e-5)


def test_a_compact_model_of_format_2_gives_the_probabilities_that_it_did():
    rows = pd.read_csv(DATA / "release_0_2" / "compact.csv")
    from_file = mkl01.load(DATA / "release_0_2" / "compact.npz")
    for model in (from_file, unpickled("release_0_2", "Model")):
        assert model.predict(rows).tolist() == rows["prediction"].tolist()
        expected = rows[["p_a", "p_b", "p_c"]]
        np.testing.assert_allclose(model.predict_proba(rows), expected, atol=1e-9)


@pytest.mark.parametrize("name", ["full_batch", "mini_batch", "projected"])
def test_a_compact_model_of_format_3_gives_the_answers_that_it_did(name, tmp_path):
    stored = DATA / "release_0_3" / name
    then = pd.read_csv(f"{stored}.csv", dtype={"prediction": str})
    expected = then.filter(like="probability_")
    say(f"predict {stored}.npz {stored}.csv --out {tmp_path / 'now.csv'}")
    now = pd.read_csv(tmp_path / "now.csv", dtype={"prediction": str})
    assert now["prediction"].tolist() == then["prediction"].tolist()
    np.testing.assert_allclose(now[list(expected)], expected, atol=1e-9)

    # That release's library took a percentage only as a fraction, and gave these labels as text.
    rows = then.assign(share=then["share"].str.rstrip("%").astype(float) / 100)
    models = [mkl01.load(f"{stored}.npz")]
    if name == "mini_batch":
        models.append(unpickled("release_0_3", "Model"))
    for model in models:
        assert model.predict(rows).tolist() == then["prediction"].tolist()
        np.testing.assert_allclose(model.predict_proba(rows), expected, atol=1e-9)


LAST = DATA / "release_6516104"
ANSWERS = pd.read_csv(LAST / "answers.csv")


def assert_same_answers(model_file, rows, then, out):
    say(f"predict {model_file} {rows} --out {out}")
    now = pd.read_csv(out)
    assert now["prediction"].tolist() == then["prediction"].tolist()
    np.testing.assert_allclose(now["score"], then["score"], atol=1e-9)


@pytest.mark.parametrize("name", ANSWERS["model"].unique())
def test_each_kind_of_machine_in_format_6_gives_the_answers_that_it_did(name, tmp_path):
    then = ANSWERS[ANSWERS["model"] == name]
    rows = LAST / ("new_grams.npz" if name == "grams" else "new.csv")
    assert_same_answers(LAST / f"{name}.npz", rows, then, tmp_path / "now.csv")
    models = [mkl01.load(LAST / f"{name}.npz")]
    if name == "threshold":
        models.append(unpickled(LAST.name, "Model"))
    X = np.load(rows)["K"] if name == "grams" else pd.read_csv(rows)
    for model in models:
        assert model.predict(X).tolist() == then["prediction"].tolist()


@pytest.mark.parametrize("version", [4, 5])
def test_a_model_of_format_4_or_5_gives_the_answers_that_it_did(version, tmp_path):
    stored = DATA / "formats_4_and_5" / f"format_{version}"
    then = pd.read_csv(f"{stored}.csv")
    assert_same_answers(f"{stored}.npz", LAST / "new.csv", then, tmp_path / "now.csv")


def test_a_pickle_gains_the_attributes_that_its_release_lacked():
    estimator = unpickled("release_0_1", "MKL01Classifier")
    assert (estimator.ranks_, estimator.kernel_errors_) == (None, None)
    assert sum(estimator.view_weights_.values()) == pytest.approx(1)
    assert estimator.get_params()["iterate"] == "last"


def test_an_old_module_offers_its_pickled_classes_alone():
    assert importlib.import_module("mkl01.model").Model is mkl01.Model
    assert not hasattr(importlib.import_module("mkl01.kernels"), "gaussian_bank")


def test_a_model_that_holds_durations_as_categories_still_reads_them(tmp_path):
    stays = pd.to_timedelta(np.tile([-6, 12, 48, 24.505], 10), unit="h")
    table = pd.DataFrame({"stay": list(map(str, stays)), "y": np.tile(list("abcd"), 10)})
    table.to_csv(tmp_path / "old.csv", index=False)
    model = tmp_path / "model.npz"
    say(f"fit {tmp_path / 'old.csv'} --target y --keep stay --split random --out {model}")
    table.assign(stay=stays).to_parquet(tmp_path / "new.parquet")
    say(f"predict {model} {tmp_path / 'new.parquet'} --out {tmp_path / 'now.csv'}")
    assert pd.read_csv(tmp_path / "now.csv")["prediction"].tolist() == table["y"].tolist()
