"""Cross-validate some folds and cells of one repeat."""

from mkl01_study.job import Job, run, write_json


def work(job: Job) -> None:
    from mkl01_study.data.dataset import Dataset
    from mkl01_study.fitting.evaluation import Repeat
    from mkl01_study.fitting.task import Task

    task = Task(**job.params.settings["task"])
    repeat = Repeat(Dataset.load(job.input.data), task, int(job.wildcards.repeat))
    folds, cells = (range(*limits) for limits in job.params.chunk)
    write_json(job.output[0], repeat.cross_validate(folds, cells))


if __name__ == "__main__":
    run(work, snakemake)  # type: ignore[name-defined]
