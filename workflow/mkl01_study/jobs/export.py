"""Fit a method's best cell on all rows of a data set, and save the model for the user.

Snakemake insists on a rule's outputs, and there may be no model. So the output is a receipt.
"""

from pathlib import Path

from mkl01.models.file import save
from mkl01.models.model import Model
from mkl01_study.data.dataset import Dataset
from mkl01_study.failures import read_failure
from mkl01_study.fitting.final_model import NoModelFileError, final_model
from mkl01_study.fitting.task import Task
from mkl01_study.job import Step, read_json, write_json
from mkl01_study.jobs.warm import warm_up_method


def warm_up(step: Step) -> None:
    """Load the method's solver."""
    warm_up_method(step.settings["method"], step.settings["tasks"][0]["task"]["estimators"])


def work(step: Step) -> None:
    """Write the model file, unless the method has failed on a repeat, and then the receipt."""
    model_path = Path(step.settings["model"])
    model_path.unlink(missing_ok=True)  # it may come from other settings
    results = [path for entry in step.settings["tasks"] for path in entry["results"]]
    receipt: dict[str, object] = {"written": False}
    if not any(map(read_failure, results)):
        try:
            save(_fit_model(step), model_path)
            receipt["written"] = True
        except NoModelFileError as error:
            receipt["without_file"] = {"reason": str(error), "recipe": error.recipe}
    write_json(step.outputs[0], receipt)


def _fit_model(step: Step) -> Model:
    """Choose among the method's tasks by the cross-validation of all their repeats, and refit."""
    tuned = []
    for entry in step.settings["tasks"]:
        records = [record for path in entry["results"] for record in read_json(path)["cv"]]
        tuned.append((Task(**entry["task"]), records))
    return final_model(Dataset.load(step.inputs["data"]), tuned)
