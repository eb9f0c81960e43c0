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
from mkl01_study.data.decide.reading import Reading
from mkl01_study.data.decide.spellings import label_text, number_categories
from mkl01_study.data.encode.absent import fill_in
from mkl01_study.data.limits import MAX_CLASSES, require_table_size
from mkl01_study.data.settings import DataSettings
from mkl01_study.data.subjects import subjects_in, with_rows_together
from mkl01_study.data.table.numbers import is_number, likely_value
from mkl01_study.errors import StudyError, option

_FEWEST_ROWS_OF_A_CLASS = 5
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
    dataset = Dataset(
        values,
        columns,
        codes,
        classes,
        table.lines,
        notes=tuple(notes),
        origin=origin,
        weights=_weights(reading, codes),
        warnings=tuple(table.warnings),
        filled=filled,
        times=None if reading.times is None else reading.times.values,
        times_are_dates=reading.times is not None and reading.times.are_dates,
    )
    if reading.group is None:
        return dataset
    group = table.columns[reading.group]
    if "" in (names_of_rows := group.texts().tolist()):
        line = table.lines[names_of_rows.index("")]
        raise StudyError(f"Line {line} has no value in the group column {group.name!r}.")
    origin["subject_column"] = group.name
    return with_rows_together(dataset, *subjects_in(group, settings.keep_case))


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
        # A measurement has few rows for most values. With decimals, its tails give it away.
        has_fractions = any(likely_value(label) % 1 for label in classes)
        sizes = np.bincount(codes.astype(np.int64))
        if (sizes.min() if has_fractions else np.median(sizes)) < _FEWEST_ROWS_OF_A_CLASS:
            raise StudyError(
                f"The target {target.name!r} looks continuous, with {len(classes)} different "
                f"numbers in {len(codes)} rows. mkl01 classifies: bin the values, or choose "
                "another column."
            )
    if len(classes) > MAX_CLASSES:
        raise StudyError(
            f"The target {target.name!r} has {len(classes):,} different labels; the limit is "
            f"{MAX_CLASSES:,} classes."
        )
    return codes.astype(np.int64), classes


def _weights(reading: Reading, codes: Ints) -> Floats | None:
    table = reading.table
    if reading.weight is None:
        return table.weights
    column = table.columns[reading.weight]
    weights = column.numbers(table.lines)
    advice = f"If the column holds no weights, set {option('drop', column.name)} or --keep."
    if not (weights >= 0).all():
        line = table.lines[(weights >= 0).argmin()]
        raise StudyError(
            f"Line {line}: the weight in {column.name!r} is missing or negative. {advice}"
        )
    if not np.bincount(codes, weights).all():
        raise StudyError(f"All rows of one class have the weight 0 in {column.name!r}. {advice}")
    return weights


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
        "kept_together": [],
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
