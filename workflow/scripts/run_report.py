"""Write the report and the verdict."""

from mkl01_study.job import Job, run


def work(job: Job) -> None:
    from pathlib import Path

    from mkl01_study.report.page import write_report

    write_report(Path(job.output.page).parent)


if __name__ == "__main__":
    run(work, snakemake)  # type: ignore[name-defined]
