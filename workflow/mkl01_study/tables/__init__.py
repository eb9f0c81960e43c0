"""Result tables and their statistics."""


def can_rank(n_datasets: int, n_methods: int) -> bool:
    """Whether there is enough for Friedman's test and a critical-difference diagram."""
    return n_datasets >= 5 and n_methods >= 3
