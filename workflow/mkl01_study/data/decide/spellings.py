"""Which spellings in a column are one category."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from mkl01.arrays import Floats
from mkl01.models.preprocessing import category_key, spelling_key
from mkl01.models.written_numbers import readings
from mkl01_study.data.table.cells import Texts
from mkl01_study.data.table.numbers import cell_text, is_number


def label_text(text: str) -> str:
    """A label as people would write it: NumPy's 1.000000e+00 is 1."""
    return cell_text(float(text)) if re.fullmatch(r"-?\d\.\d{6,}e[+-]\d+", text) else text


def find_variants(texts: Texts, keep_case: bool, keep_common_cases: bool) -> dict[str, str]:
    """Map each spelling that is a variant of a commoner one to that one.

    With `keep_common_cases`, letter cases stay apart if several are common, as genotypes are.
    """
    counts = Counter(texts.counts())
    families = defaultdict(list)
    for text, _ in counts.most_common():
        families[category_key(text)].append(text)
    variants = {}
    for family in families.values():
        if len(family) == 1:
            continue
        cases: Counter[str] = Counter()
        for text in family:
            cases[spelling_key(text)] += counts[text]
        least_common = max(3, min(cases.total() / 10, 10))
        n_common = sum(count >= least_common for count in cases.values())
        are_apart = keep_case or (keep_common_cases and n_common > 1)
        commonest: dict[str, str] = {}
        for text in family:
            kept = commonest.setdefault(spelling_key(text) if are_apart else "", text)
            if kept != text:
                variants[text] = kept
    return variants


def number_categories(texts: Texts, variants: Mapping[str, str]) -> tuple[Floats, tuple[str, ...]]:
    """Each row's code, NaN where missing, and the categories: numbers by value, then words."""

    def order(text: str) -> tuple[bool, float, str, str]:
        key = category_key(text)
        return not is_number(key), readings(key).point or 0, key, text

    categories = sorted(set(texts.distinct) - {""} - set(variants), key=order)
    codes = {text: float(code) for code, text in enumerate(categories)} | {"": np.nan}
    by_text = np.array([codes[variants.get(text, text)] for text in texts.distinct])
    return by_text[texts.codes], tuple(categories)
