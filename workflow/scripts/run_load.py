"""Read and check a data set, and store it for the other jobs."""

from mkl01_study.job import Job, run, write_json


def work(job: Job) -> None:
    from mkl01_study.data.sources import load_checked, source_checksum

    settings = job.params.settings
    spec = settings["spec"]
    dataset = load_checked(spec, settings["seed"], settings["folds"], settings["test_fraction"])
    if source_checksum(spec) != settings["checksum"]:
        raise ValueError("Its file changed after the study started. Run the study again.")
    dataset.save(job.output.data)
    write_json(job.output.description, dataset.describe())


if __name__ == "__main__":
    run(work, snakemake)  # type: ignore[name-defined]
