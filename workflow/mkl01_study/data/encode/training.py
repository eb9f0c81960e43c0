"""From a table to a data set, as its `Reading` has decided."""

from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.kernels.gram_checks import checked_training_grams
from mkl01.models.preprocessing import Column
from mkl01_study.data.dataset import Dataset
from mkl01_study.data.decide.hints import missing_code_hints
from mkl01_study.data.decide.order import warnings_on_time
from mkl01_study.data.decide.reading import Reading
from mkl01_study.data.decide.spellings import find_variants, label_text, number_categories
from mkl01_study.data.encode.absent import fill_in
from mkl01_study.data.limits import MAX_CLASSES, require_table_size
from mkl01_study.data.settings import DataSettings
from mkl01_study.data.subjects import FEW_SUBJECTS
from mkl01_study.data.table.numbers import is_number, likely_value
from mkl01_study.errors import StudyError, option

_CATEGORIES_ADVICE = f"; if the column holds categories, set {option('categorical', 'NAME')}"


def encode(reading: Reading, settings: DataSettings) -> Dataset:
    """The features as numbers and the labels as codes, with what a model needs to read more."""
    table = reading.table
    codes, classes = _labels(reading)
    names = [table.columns[position].name for position in reading.features]
    if not names:
        raise StudyError(" ".join(["No feature column is left.", *reading.notes]))
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise StudyError(
            f"More than one column is named {name!r}; rename one, or drop it by its number."
        )
    origin = _origin(reading, settings)
    notes = list(reading.notes)
    filled = None
    if table.grams is None:
        columns, values = _features(reading)
        notes += missing_code_hints(columns, values)
        sources = [table.columns[position] for position in reading.features]
        filled = fill_in(values, columns, sources, origin["absent"], notes)
    else:
        columns = tuple(map(Column, names))
        values = _grams(table.grams, table.lines - 1, reading.features)
        origin |= {"gram_shape": table.grams.shape[1:], "gram_kernels": reading.features}
    subjects, subject_names = _subjects(reading, settings.keep_case)
    on_time = warnings_on_time([table.columns[k] for k in reading.dates], codes, subjects)
    return Dataset(
        values,
        columns,
        codes,
        classes,
        table.lines,
        subjects=subjects,
        notes=tuple(notes),
        origin=origin,
        weights=table.weights,
        warnings=(*table.warnings, *on_time),
        filled=filled,
        times=None if reading.times is None else reading.times.values,
        times_are_dates=reading.times is not None and reading.times.are_dates,
        subject_names=subject_names,
    )


def _features(reading: Reading) -> tuple[tuple[Column, ...], Floats]:
    table = reading.table
    features = reading.features
    columns = []
    values = np.empty((len(table.lines), len(features)))
    for k, position in enumerate(features):
        source = table.columns[position]
        if position in reading.variants:
            values[:, k], categories = number_categories(source.texts(), reading.variants[position])
            columns.append(Column(source.name, categories))
        else:
            values[:, k] = source.numbers(table.lines, _CATEGORIES_ADVICE)
            columns.append(Column(source.name))
    require_table_size(len(values), sum(column.n_features for column in columns))
    return tuple(columns), values


def _labels(reading: Reading) -> tuple[Ints, tuple[str, ...]]:
    target = reading.table.columns[reading.target]
    texts = target.texts().map(label_text)
    codes, classes = number_categories(texts, reading.variants[reading.target])
    if len(classes) == 1:
        raise StudyError(
            f"The target {target.name!r} has only the class {classes[0]!r}; two or more classes "
            f"are needed. {' '.join(n for n in reading.notes if 'no label' in n)}".strip()
        )
    if len(classes) > 10 and all(map(is_number, classes)):
        has_fractions = any(likely_value(label) % 1 for label in classes)
        if has_fractions or len(classes) > min(MAX_CLASSES, len(codes) / 5):
            raise StudyError(
                f"The target {target.name!r} looks continuous, with {len(classes)} different "
                f"numbers in {len(codes)} rows. mkl01 classifies: bin the values, or choose "
                "another column."
            )
    if len(classes) > MAX_CLASSES:
        raise StudyError(
            f"The target {target.name!r} has {len(classes)} different labels; the limit is "
            f"{MAX_CLASSES} classes."
        )
    return codes.astype(np.int64), classes


def _subjects(reading: Reading, keep_case: bool) -> tuple[Ints | None, dict[int, str]]:
    """Each row's subject, and the subjects' names if they are few."""
    if reading.group is None:
        return None, {}
    column = reading.table.columns[reading.group]
    texts = column.texts()
    codes, names = number_categories(
        texts, find_variants(texts, keep_case, keep_common_cases=False)
    )
    if np.isnan(codes).any():
        line = reading.table.lines[np.isnan(codes).argmax()]
        raise StudyError(f"Line {line} has no value in the group column {column.name!r}.")
    return codes.astype(np.int64), dict(enumerate(names)) if len(names) <= FEW_SUBJECTS else {}


def _grams(grams: Floats, rows: Ints, kernels: list[int]) -> Floats:
    try:
        return checked_training_grams(grams)[np.ix_(rows, rows, np.array(kernels))]
    except ValueError as error:
        raise StudyError(str(error)) from None


def _origin(reading: Reading, settings: DataSettings) -> dict[str, Any]:
    """What a model stores about its training file, as plain JSON."""
    table = reading.table
    names = table.names
    target = table.columns[reading.target]
    features = [table.columns[position] for position in reading.features]
    numeric = [table.columns[k] for k in reading.features if k not in reading.variants]
    view_marks = {column.view: column.notation.file.missing for column in features if column.view}
    return {
        "missing": list(settings.missing),
        "view_missing": {view: list(marks) for view, marks in view_marks.items() if marks},
        "target": names[reading.target],
        "labels_are_text": target.declared == "text" or target.has_text_levels,
        "file_columns": names,
        "column_groups": {
            group: [names[k] for k in members] for group, members in reading.column_groups.items()
        },
        "has_views": bool(reading.column_groups) and not settings.has_own_groups,
        "absent": settings.files.absent if settings.files else None,
        "order_by": settings.order_by,
        "named_header": table.named,
        "value_labels": {
            column.name: column.value_labels
            for column in (*features, table.columns[reading.target])
            if column.value_labels
        },
        "units": {column.name: column.unit for column in numeric if column.unit},
        "reading": {
            "layout": asdict(table.layout),
            "target": reading.target,
            "group": reading.group,
            "identifier": reading.identifier,
            "left_out": {str(k): reason for k, reason in reading.left_out.items()},
            "merged": {str(k): variants for k, variants in reading.variants.items()},
            "notes": reading.notes,
        },
    }
