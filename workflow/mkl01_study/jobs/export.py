"""Fit a method's best cell on all rows of a data set, and save the model for the user."""

from pathlib import Path

from mkl01.models.file import save
from mkl01.models.model import Model
from mkl01_study.data.dataset import Dataset
from mkl01_study.fitting.final_model import final_model
from mkl01_study.fitting.task import Task
from mkl01_study.job import Step, read_json
from mkl01_study.jobs.warm import warm_up_method


def warm_up(step: Step) -> None:
    """Load the method's solver."""
    warm_up_method(step.settings["method"], step.settings["tasks"][0]["task"]["estimators"])


def work(step: Step) -> None:
    """Write the model file. A receipt from `export_or_fail` no longer describes that file."""
    Path(step.settings["receipt"]).unlink(missing_ok=True)
    save(fit_model(step), step.outputs[0])


def fit_model(step: Step) -> Model:
    """Choose among the method's tasks by the cross-validation of all their repeats, and refit."""
    tuned = []
    for entry in step.settings["tasks"]:
        records = [record for path in entry["results"] for record in read_json(path)["cv"]]
        tuned.append((Task(**entry["task"]), records))
    return final_model(Dataset.load(step.inputs["data"]), tuned)
