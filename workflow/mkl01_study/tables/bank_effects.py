"""`bank_effects.csv`: what the 0/1 loss changes, and what several kernels change, bank by bank.

The two methods of a row had the same training rows and the same selection rule, so that they
differ in as little else as can be.
"""

from collections.abc import Collection, Iterator, Mapping

import pandas as pd

from mkl01.tuning.metrics import Record
from mkl01_study.fitting.noise import Condition
from mkl01_study.methods.contract import SHARED_RULE
from mkl01_study.tables.columns import CONDITION
from mkl01_study.tables.differences import PairTests
from mkl01_study.tables.roles import Methods, Pair, kernel_pairs, loss_pairs
from mkl01_study.tables.runs import by_condition, condition_columns, under_shared_rule
from mkl01_study.tables.verdicts import JUDGED_COLUMNS, Contrast, judged_rows

COLUMNS = [
    "effect",
    *CONDITION,
    "bank_entry",
    "method",
    "baseline",
    "metric",
    "rule",
    "n_datasets",
    *JUDGED_COLUMNS,
    "support_ratio",
    "numbers_ratio",
    "n_kernels",
    "own_rule_difference",
    "own_rule_support_ratio",
]


def bank_effects(
    bank_winners: pd.DataFrame,
    tests_by_condition: Mapping[Condition, PairTests],
    banks_with_views: Collection[str],
    methods: Methods,
    margin: float,
) -> pd.DataFrame:
    """A row for each effect, condition, bank and pair. All rows of an effect are one family.

    Several kernels are measured only on `banks_with_views`, whose kernels see different columns.
    On other banks nearly all the weight goes to one kernel, which only chooses a width.
    """
    families: dict[str, list[Contrast]] = {"zero_one_loss": [], "several_kernels": []}
    for condition, runs in by_condition(bank_winners):
        if condition not in tests_by_condition:
            continue
        selected = tests_by_condition[condition]
        for bank, on_bank in runs.groupby("bank_entry", sort=False):
            names = set(on_bank["method"])
            present = {name: method for name, method in methods.items() if name in names}
            key = condition_columns(condition) | {"bank_entry": bank}
            families["zero_one_loss"] += _measure(selected.on(on_bank), loss_pairs(present), key)
            if bank not in banks_with_views:
                continue
            for several, single in kernel_pairs(methods):
                # The single kernel may come from any bank, and so may see all columns.
                rivals = selected.runs[selected.runs["method"] == single]
                both = pd.concat([on_bank[on_bank["method"] == several], rivals])
                families["several_kernels"] += _measure(selected.on(both), [(several, single)], key)
    return pd.DataFrame(judged_rows(families, "effect", margin), columns=COLUMNS)


def _measure(own_rules: PairTests, pairs: list[Pair], key: Record) -> Iterator[Contrast]:
    """The effect of each pair, on the data sets where it trained on equal rows."""
    shared_rule = own_rules.on(under_shared_rule(own_rules.runs, own_rules.metric))
    rules = own_rules.runs.groupby("method")["rule"].first()
    for method, baseline in pairs:
        datasets = own_rules.datasets_with_equal_rows(method, baseline)
        if not datasets:
            continue
        same_rule = rules[method] == rules[baseline]
        tests = own_rules if same_rule else shared_rule
        row = {
            "method": method,
            "baseline": baseline,
            "metric": tests.metric,
            "rule": rules[method] if same_rule else SHARED_RULE,
            "own_rule_difference": own_rules.over(method, baseline, datasets).estimate.mean,
            "own_rule_support_ratio": own_rules.sizes(method, baseline, datasets)["support_ratio"],
        }
        sizes = tests.sizes(method, baseline, datasets)
        yield Contrast(key | row | sizes, tests.over(method, baseline, datasets))
