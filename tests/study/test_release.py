"""What release 0.1 offered, and what users stored with it, still works."""

import argparse
import inspect
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone

import mkl01
from mkl01_study.cli.main import build_parser
from mkl01_study.planning.config import read_config, resolve_config

RELEASE = Path(__file__).parents[1] / "data" / "release_0_1"
INTERFACE = json.loads((RELEASE / "interface.json").read_text())


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_every_flag_is_still_taken_in_the_same_way(command):
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    actions = {
        flag: action
        for action in commands.choices[command]._actions
        for flag in action.option_strings or [action.dest]
    }
    for flag, (kind, count, name) in INTERFACE["flags"][command].items():
        action = actions[flag]
        assert (type(action).__name__, action.dest) == (kind, name)
        assert action.nargs in ((count,) if action.option_strings else (count, "?"))


@pytest.mark.parametrize("name", INTERFACE["signatures"])
def test_signatures_only_gain_optional_parameters(name):
    now = [
        [parameter.name, parameter.kind.name, repr(parameter.default)]
        for parameter in inspect.signature(getattr(mkl01, name)).parameters.values()
    ]
    then = INTERFACE["signatures"][name]
    positional = [parameter for parameter in then if parameter[1] != "KEYWORD_ONLY"]
    assert now[: len(positional)] == positional
    assert [parameter for parameter in then if parameter not in now] == []
    assert [p for p in now if p not in then and p[2] == repr(inspect.Parameter.empty)] == []


def test_a_config_that_leaves_most_keys_out_means_the_same_study():
    now = resolve_config(read_config(RELEASE / "sparse.yaml"))
    for key, then in INTERFACE["sparse_config"].items():
        assert ({name: now[key][name] for name in then} if type(then) is dict else now[key]) == then


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("name", ["MKL01Classifier", "MKL01ClassifierCV", "SimpleMKLClassifier"])
def test_a_pickled_estimator_predicts_saves_and_refits_as_it_did(name, tmp_path):
    stored = np.load(RELEASE / "scores.npz")
    estimator = pickle.loads((RELEASE / f"{name}.pickle").read_bytes())
    assert name in repr(estimator)
    mkl01.save(estimator, tmp_path / "model.npz")
    refitted = clone(estimator).fit(stored["train"], stored[f"{name}_y"])
    for model in (estimator, mkl01.load(tmp_path / "model.npz"), refitted):
        np.testing.assert_allclose(model.decision_function(stored["test"]), stored[name], atol=1e-5)
