"""What a whole study will cost, by the cost model, if none of it has been run yet."""

from dataclasses import dataclass

from mkl01.host.memory import readable_size
from mkl01_study.figures.catalogue import sections
from mkl01_study.planning import batches, sizing
from mkl01_study.planning.manifest import build_manifest
from mkl01_study.planning.plan import Plan
from mkl01_study.planning.sizing import Size


@dataclass(frozen=True)
class Estimate:
    """A study's cost. Compiling is counted apart, as it happens once after installing.

    Attributes
    ----------
    fitting_jobs : the size of each job that fits models.
    serial : what cores cannot share: starting up, the tables, the figures and the report.
    """

    n_jobs: int
    n_fits: int
    fitting_jobs: list[Size]
    serial: Size
    compile_seconds: float

    @property
    def core_seconds(self) -> float:
        """The time on one core."""
        return sum(job.seconds for job in self.fitting_jobs) + self.serial.seconds

    @property
    def megabytes(self) -> float:
        """The memory of the largest job."""
        return max(job.megabytes for job in [*self.fitting_jobs, self.serial])

    def wall_seconds(self, n_cores: int) -> float:
        """The time on this many cores."""
        seconds = [job.seconds for job in self.fitting_jobs]
        return max(sum(seconds) / n_cores, max(seconds, default=0)) + self.serial.seconds

    def sentences(self, n_cores: int) -> str:
        """The estimate, for the terminal."""
        cores = "one core" if n_cores == 1 else f"{n_cores} cores"
        text = (
            f"Plan: {self.n_jobs:,} jobs, {self.n_fits:,} fits, roughly "
            f"{self.core_seconds / 3600:,.2f} core-hours ({self.wall_seconds(n_cores) / 60:,.1f} "
            f"minutes on {cores}); peak memory at most "
            f"{readable_size(self.megabytes * 2**20)} a job."
        )
        if self.compile_seconds:
            text += (
                " The first run after installing also compiles the solvers, in about "
                f"{self.compile_seconds:.0f} seconds."
            )
        return text


def estimate(plan: Plan) -> Estimate:
    """Count the plan's jobs and fits, and add up their sizes."""
    fitting_jobs = [
        Size(sizing.JOB_SECONDS + size.seconds, size.megabytes)
        for size in (*_evaluation_jobs(plan), *_export_jobs(plan))
    ]
    loading = sizing.in_turn(sizing.load_size(data.description) for data in plan.readable)
    n_compiled = sum(method.compiled for method in plan.methods.values())
    n_presenting_jobs = len(["manifest", "tables", *sections(build_manifest(plan)), "report"])
    return Estimate(
        n_jobs=len(fitting_jobs) + n_compiled + n_presenting_jobs,
        n_fits=plan.n_fits,
        fitting_jobs=fitting_jobs,
        serial=sizing.in_turn([loading, plan.presenting_size()]),
        compile_seconds=n_compiled * sizing.COMPILE_SECONDS,
    )


def _evaluation_jobs(plan: Plan) -> list[Size]:
    sizes = []
    for planned in plan.tasks:
        if batches.has_quick_repeats(plan, planned):
            for repeats in batches.full_batches(planned):
                sizes.append(sizing.in_turn([planned.evaluation] * len(repeats)))
        else:
            chunks = [planned.cost.tuning(chunk.n_fits) for chunk in planned.chunks.values()]
            sizes += [*chunks, planned.evaluation] * len(planned.repeats)
    return sizes


def _export_jobs(plan: Plan) -> list[Size]:
    sizes = []
    for data in plan.readable:
        models = [plan.export_size(*pair) for pair in plan.exports if pair[0] == data.name]
        sizes += [sizing.in_turn(models)] if batches.has_quick_exports(plan, data.name) else models
    return sizes
