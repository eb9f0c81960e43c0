"""The options `--threshold` and `--positive-class` of `predict` and `export`."""

import argparse

from mkl01.models.model import Model
from mkl01_study.errors import StudyError


def with_given_threshold(model: Model, arguments: argparse.Namespace) -> Model:
    """The model with the command's threshold, if it has one, in place of any that is stored."""
    positive = arguments.positive_class
    if arguments.threshold is None:
        if positive is not None:
            raise StudyError("--positive-class names the class of --threshold, so give that too.")
        return model
    if positive is None and model.threshold is not None:
        positive = model.written_classes[model.threshold.positive]
    return model.with_threshold(arguments.threshold, positive)


def threshold_sentence(model: Model) -> str | None:
    """How the model's threshold decides, if it has one."""
    threshold = model.threshold
    if threshold is None:
        return None
    label = model.written_classes[threshold.positive]
    sentence = f"A row is {label!r} if that class's {threshold.on} is at least {threshold.value:g}."
    if not model.machine.has_probabilities:
        sentence += " This model has no probabilities, and its usual threshold is 0."
    return sentence
