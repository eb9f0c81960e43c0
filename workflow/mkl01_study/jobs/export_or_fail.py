"""Export a model of an outside classifier, or in a study that goes on after failures.

Snakemake insists on a rule's outputs, and there may be no model. So the output is a receipt.
"""

from pathlib import Path

from mkl01.models.file import save
from mkl01_study.failures import read_failure
from mkl01_study.fitting.final_model import NoModelFileError
from mkl01_study.job import Step, write_json
from mkl01_study.jobs.export import fit_model, warm_up

__all__ = ["warm_up", "work"]


def work(step: Step) -> None:
    """Write the model file, unless the method has failed on a repeat, and then the receipt."""
    model_path = Path(step.settings["model"])
    model_path.unlink(missing_ok=True)  # it may come from other settings
    results = [path for entry in step.settings["tasks"] for path in entry["results"]]
    receipt: dict[str, object] = {"written": False}
    if not any(map(read_failure, results)):
        try:
            save(fit_model(step), model_path)
            receipt["written"] = True
        except NoModelFileError as error:
            receipt["without_file"] = {"reason": str(error), "recipe": error.recipe}
    write_json(step.outputs[0], receipt)
