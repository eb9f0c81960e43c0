"""Python that fits an outside classifier as the study did, for one that has no model file."""

import re
from collections.abc import Iterator, Mapping
from pprint import pformat
from typing import Any

from mkl01.models.columns import listed
from mkl01.models.preprocessing import Column
from mkl01_study.data.dataset import Dataset
from mkl01_study.fitting.preparing import Prepared
from mkl01_study.fitting.task import Task
from mkl01_study.methods.outside import Outside

_SCALERS = {
    "standard": ["StandardScaler()"],
    "rank": ["QuantileTransformer()", "StandardScaler()"],
    "none": [],
}
_MODULES = {
    "ColumnTransformer": "sklearn.compose",
    "SimpleImputer": "sklearn.impute",
    "Pipeline": "sklearn.pipeline",
    "make_pipeline": "sklearn.pipeline",
    "methodcaller": "operator",
    "FunctionTransformer": "sklearn.preprocessing",
    "OneHotEncoder": "sklearn.preprocessing",
    "QuantileTransformer": "sklearn.preprocessing",
    "StandardScaler": "sklearn.preprocessing",
    "compute_sample_weight": "sklearn.utils.class_weight",
}


def recipe(train: Dataset, task: Task, prepared: Prepared, parameters: Mapping[str, Any]) -> str:
    """The code that prepares the columns and fits the cell with these parameters to X and y."""
    method = task.definition
    assert isinstance(method, Outside)
    module, _, name = method.entry["class"].rpartition(".")
    classifier = _classifier(name, method.all_parameters(parameters, task.seed))
    steps = [
        *_columns(prepared, len(train.columns)),
        *classifier,
        'model = Pipeline([("columns", columns), ("classifier", classifier)])',
        "",
        *_about_the_input(train),
        *_fit(train, task, method),
    ]
    code = "\n".join(steps)
    imports = [f"from {home} import {used}" for used, home in _MODULES.items() if used in code]
    imports.append(f"from {module} import {name}")
    if re.search(r"\b(inf|nan)\b", "".join(classifier)):
        imports.append("from math import inf, nan")
    return "\n".join([*sorted(imports), "", code])


def _columns(prepared: Prepared, n_offered: int) -> list[str]:
    columns = prepared.preprocessor.columns
    numeric = [column for column in columns if column.categories is None]
    categorical = [column for column in columns if column.categories is not None]
    steps = ", ".join(['SimpleImputer(strategy="median")', *_SCALERS[prepared.scaling]])
    lines = [f"numeric = make_pipeline({steps})"]
    parts = []
    if categorical:
        lines += [
            "categorical = make_pipeline(",
            "    FunctionTransformer(methodcaller('astype', object)),  # the imputer takes no bool",
            '    SimpleImputer(strategy="most_frequent"),',
            '    OneHotEncoder(handle_unknown="ignore", sparse_output=False),',
            ")",
            f"categorical_names = {_names(categorical)}",
        ]
        parts.append('("categorical", categorical, categorical_names)')
    remainder = ", remainder=numeric"  # a wide table has too many names to list
    if len(columns) < n_offered:
        lines.append(f"numeric_names = {_names(numeric)}")
        parts.append('("numeric", numeric, numeric_names)')
        remainder = ""
    return [*lines, f"columns = ColumnTransformer([{', '.join(parts)}]{remainder})"]


def _names(columns: list[Column]) -> str:
    return pformat([column.name for column in columns], compact=True)


def _classifier(name: str, parameters: Mapping[str, Any]) -> list[str]:
    outer = [f"{key}={value!r}" for key, value in parameters.items() if "__" not in key]
    inner = [f"{key}={value!r}" for key, value in parameters.items() if "__" in key]
    lines = [f"classifier = {name}({', '.join(outer)})"]
    if inner:
        lines.append(f"classifier.set_params({', '.join(inner)})")
    return lines


def _about_the_input(train: Dataset) -> Iterator[str]:
    """What the study did in reading the file, and the user must do too."""
    yield (
        f"# X is a data frame with only the {len(train.columns):,} feature columns that the study "
        "read, and y has the labels."
    )
    yield f"# The study calls them {listed([column.name for column in train.columns], 12)}."
    marks = list(train.origin.get("missing", ()))
    for of_view in train.origin.get("view_missing", {}).values():
        marks += of_view
    if marks:
        yield f"# Where the file has {listed(marks)}, X must have NaN."
    if train.origin.get("units"):
        yield "# Numbers must be without their units, and a percentage a fraction of 1."
    if any(column.categories for column in train.columns):
        yield "# Beware that pandas reads a category such as 'None' or 'NA' as missing by default."


def _fit(train: Dataset, task: Task, method: Outside) -> list[str]:
    lines = []
    factors = []
    if train.weights is not None:
        lines.append("# w has the rows' weights.")
        factors.append("w / w.mean()")
    if task.class_weight == "balanced":
        factors.append('compute_sample_weight("balanced", y)')
    if not (factors and method.takes_weights()):
        return ["model.fit(X, y)"]
    return [*lines, f"model.fit(X, y, classifier__sample_weight={' * '.join(factors)})"]
