"""Result tables and their statistics. Planning imports this file, so it loads no library."""

# Everything that `store.write_tables` puts in a study's `tables/` folder.
TABLE_FILES = (
    "leaderboard.csv",
    "leaderboard.tex",
    "recommendations.csv",
    "effects.csv",
    "bank_effects.csv",
    "bank_summary.csv",
    "failures.csv",
    "cv.csv",
    "runs.csv",
    "summary.csv",
    "summary.md",
    "summary.tex",
    "comparisons.csv",
    "predictions.csv.gz",
    "kernel_weights.csv",
    "views.csv",
    "class_views.csv",
    "kept_columns.csv",
    "budgets.csv",
)


def can_rank(n_datasets: int, n_methods: int) -> bool:
    """Whether there is enough for Friedman's test and a critical-difference diagram."""
    return n_datasets >= 5 and n_methods >= 3
