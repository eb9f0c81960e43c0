"""Write down what the study consists of."""

from mkl01_study.job import Job, run, write_json


def work(job: Job) -> None:
    write_json(job.output[0], job.params.manifest)


if __name__ == "__main__":
    run(work, snakemake)  # type: ignore[name-defined]
