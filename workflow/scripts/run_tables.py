"""Collect the results into tables."""

from mkl01_study.job import Job, read_json, run


def work(job: Job) -> None:
    from pathlib import Path

    from mkl01_study.tables.store import write_tables

    write_tables(read_json(job.input.manifest), Path(job.output.study).parents[1])


if __name__ == "__main__":
    run(work, snakemake)  # type: ignore[name-defined]
