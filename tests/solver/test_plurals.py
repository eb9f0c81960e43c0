import pytest

from mkl01.plurals import counted


@pytest.mark.parametrize(
    ("count", "expected"),
    [(0, "0 rows"), (1, "1 row"), (1.0, "1 row"), (0.5, "0.5 rows"), (2_000_000, "2,000,000 rows")],
)
def test_only_one_takes_the_singular(count, expected):
    assert counted(count, "row") == expected


def test_an_irregular_plural_can_be_given():
    assert counted(1, "matrix", "matrices") == "1 matrix"
    assert counted(2, "matrix", "matrices") == "2 matrices"
