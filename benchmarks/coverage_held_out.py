"""How often the report's interval holds the true difference, with a few sites or with drift.

Each simulated study uses the study's own splits. Every site, or every stretch of time, has its own
offsets of the columns and its own rule for the classes. The truth is the mean difference over all
simulated studies, which is what a learner gains at a new site, or in the next period.
"""

import argparse
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from benchmarks.coverage import (
    N_COLUMNS,
    Learner,
    kernel_on_few_rows,
    linear,
    nearest_neighbour,
    quadratic,
)
from mkl01.arrays import Floats
from mkl01.models.preprocessing import Column
from mkl01_study.data.dataset import Dataset
from mkl01_study.fitting.splits import outer_split
from mkl01_study.tables import statistics
from mkl01_study.tables.statistics import Estimate

_RULE = np.array([1, 0.6, 0, 0, 0, 0])


class Scenario(NamedTuple):
    """A learner that is set against a linear one, and the data.

    Attributes
    ----------
    n_sites : 0 for rows in time.
    effect : how much sites or times differ, against the spread of a column.
    memory : the share of the rows after which the drift's correlation has fallen to 1/e.
    n_random_splits : if the sites are drawn at random, and not held out in turn.
    """

    learner: Learner
    n_rows: int
    n_sites: int = 0
    effect: float = 0.5
    memory: float = 0.0
    n_random_splits: int = 0


SCENARIOS = {
    "3 sites that are alike": Scenario(quadratic, 600, 3, effect=0),
    "3 sites": Scenario(quadratic, 600, 3),
    "3 large sites": Scenario(quadratic, 6000, 3),
    "6 sites": Scenario(quadratic, 1200, 6),
    "6 sites, nearest neighbour": Scenario(nearest_neighbour, 600, 6),
    "6 sites, 3 random splits": Scenario(quadratic, 3000, 6, n_random_splits=3),
    "8 sites, 10 random splits": Scenario(quadratic, 3000, 8, n_random_splits=10),
    "12 sites, 10 random splits": Scenario(quadratic, 3000, 12, n_random_splits=10),
    "no drift": Scenario(quadratic, 1000, effect=0),
    "quick drift": Scenario(quadratic, 3000, memory=0.03),
    "slow drift": Scenario(quadratic, 3000, memory=0.3),
    "slow drift, unstable training": Scenario(kernel_on_few_rows, 3000, memory=0.3),
    "slow drift, nearest neighbour": Scenario(nearest_neighbour, 1000, memory=0.3),
}


def draw(scenario: Scenario, rng: np.random.Generator) -> Dataset:
    """A data set with subjects or with times."""
    rows = np.arange(scenario.n_rows)
    sites = None
    if scenario.n_sites:
        sites = rows % scenario.n_sites
        effects = rng.normal(size=(scenario.n_sites, 2 * N_COLUMNS))[sites]
    else:
        effects = _drift(scenario, rng)
    offsets, changes = np.split(scenario.effect * effects, 2, axis=1)
    X = rng.normal(size=(rows.size, N_COLUMNS))
    scores = (X * (_RULE + changes)).sum(axis=1) + 0.4 * (X[:, 2] ** 2 - 1)
    codes = (scores + 0.7 * rng.normal(size=rows.size) > 0).astype(np.int64)
    columns = tuple(Column(str(k)) for k in range(N_COLUMNS))
    times = None if scenario.n_sites else rows.astype(float)
    return Dataset(X + offsets, columns, codes, ("0", "1"), rows, subjects=sites, times=times)


def _drift(scenario: Scenario, rng: np.random.Generator) -> Floats:
    """An autoregressive series of unit variance for each offset and each weight of the rule."""
    kept = np.exp(-1 / (scenario.memory * scenario.n_rows)) if scenario.memory else 0
    steps = rng.normal(size=(scenario.n_rows, 2 * N_COLUMNS))
    steps[1:] *= np.sqrt(1 - kept**2)
    return lfilter([1], [1, -kept], steps, axis=0)


def one_study(scenario: Scenario, seed: int) -> dict[str, Estimate]:
    """The report's estimate, and the one that takes the test rows as the sample."""
    data = draw(scenario, np.random.default_rng(seed))
    in_turn = not scenario.n_random_splits
    test_fraction = 0.3 if scenario.n_sites else 0.1
    leads = []
    row_variances = []
    sizes = []
    for repeat in range(scenario.n_random_splits or scenario.n_sites or 5):
        train, test = outer_split(data, test_fraction, seed, repeat, in_turn)
        first, second = (
            learn(data.values[train], data.codes[train] == 1)(data.values[test]) == data.codes[test]
            for learn in (scenario.learner, linear)
        )
        lead = first.astype(float) - second
        groups = None if data.subjects is None else data.subjects[test]
        on_rows = statistics.paired_rows(0, lead / test.size, np.zeros(test.size, int), groups)
        leads.append(lead)
        row_variances.append(on_rows.variance)
        sizes.append((train.size, test.size))
    differences = [lead.mean() for lead in leads]
    estimate = statistics.over_held_out if in_turn else statistics.corrected_t_with_rows
    n_train, n_test = np.mean(sizes, axis=0)
    terms = np.concatenate(leads) / sum(map(len, leads))
    return {
        "report": estimate(differences, float(np.mean(row_variances)), n_train, n_test),
        "rows": statistics.paired_rows(terms.sum(), terms, np.zeros(terms.size, int)),
    }


def coverage(scenario: Scenario, n_studies: int) -> dict[str, tuple[float, float]]:
    """For each estimate, the share of 95 % intervals that held, and their median half-width."""
    studies = [one_study(scenario, seed) for seed in range(n_studies)]
    truth = np.mean([study["report"].mean for study in studies])
    found = {}
    for kind in studies[0]:
        low, high = np.array([study[kind].interval() for study in studies]).T
        covered = np.mean((low <= truth) & (truth <= high))
        found[kind] = (float(covered), float(np.median(high - low) / 2))
    return found


def main() -> None:
    """Print the coverage of every scenario."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=1000)
    n_studies = parser.parse_args().studies
    print(f"{'':32} Covered %  Half-width  With rows as the sample: covered %")
    for name, scenario in SCENARIOS.items():
        found = coverage(scenario, n_studies)
        covered, half_width = found["report"]
        on_rows, _ = found["rows"]
        print(f"{name:32} {100 * covered:9.1f} {100 * half_width:11.1f} {100 * on_rows:12.1f}")


if __name__ == "__main__":
    main()
