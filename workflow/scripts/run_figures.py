"""Draw one section's figures."""

from mkl01_study.job import Job, run


def work(job: Job) -> None:
    from pathlib import Path

    from mkl01_study.figures.style import draw_section

    draw_section(job.params.section, Path(job.input.study).parents[1])


if __name__ == "__main__":
    run(work, snakemake)  # type: ignore[name-defined]
