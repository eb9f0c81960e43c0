"""Running exported models for real: compiled by gcc or g++, or in onnxruntime."""

import shutil
import subprocess
from typing import NamedTuple

import numpy as np
import pytest

from mkl01.models.trees import TreeMachine

STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
C99 = ["gcc", "-std=c99"]
CPP = ["g++", "-std=c++11", "-x", "c++"]
_PACKAGES = {
    "arm-none-eabi-gcc": "gcc-arm-none-eabi libnewlib-arm-none-eabi",
    "avr-gcc": "gcc-avr avr-libc",
}

# Reads rows of floats, and writes each one's label, scores and probabilities as floats.
_PROGRAM = """
#include <stdio.h>
#include "model.h"
int main(void)
{
    float row[MODEL_N_COLUMNS];
    float out[1 + 2 * MODEL_N_CLASSES] = {0};
    while (fread(row, sizeof row, 1, stdin) == 1) {
        out[0] = (float)model_predict(row);
        model_scores(row, out + 1);
#ifdef PROBABILITIES
        model_probabilities(row, out + 1 + MODEL_N_CLASSES);
#endif
        fwrite(out, sizeof out, 1, stdout);
    }
    return 0;
}
"""


class Answers(NamedTuple):
    labels: np.ndarray
    scores: np.ndarray
    probabilities: np.ndarray | None = None


def compile_c(folder, source, command):
    """Compile without a warning, and return the output's path."""
    if shutil.which(command[0]) is None:
        packages = _PACKAGES.get(command[0], command[0])
        pytest.skip(f"needs {command[0]}; on Debian: apt-get install {packages}")
    (folder / "main.c").write_text(source)
    arguments = [*command, *STRICT, "main.c", "-o", "main", "-lm"]
    result = subprocess.run(arguments, cwd=folder, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    return folder / "main"


def run_exported(path, rows, compiler=C99):
    """The answers of a model.h or an ONNX file."""
    rows = np.asarray(rows, np.float32)
    if path.suffix == ".onnx":
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        session = onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])
        return Answers(*session.run(None, {"X": rows}))

    has_probabilities = b"model_probabilities" in path.read_bytes()
    flags = ["-O2", "-DPROBABILITIES"] if has_probabilities else ["-O2"]
    program = compile_c(path.parent, _PROGRAM, compiler + flags)
    output = subprocess.run([program], input=rows.tobytes(), capture_output=True, check=True).stdout
    values = np.frombuffer(output, np.float32).reshape(len(rows), -1)
    scores, probabilities = np.hsplit(values[:, 1:], 2)
    return Answers(values[:, 0].astype(int), scores, probabilities if has_probabilities else None)


def assert_same_answers(found, model, rows, tolerance=1e-4):
    """Scores and probabilities agree with Python's, and labels wherever there is no tie."""
    if not isinstance(model.machine, TreeMachine):  # trees must agree on the rows as they are
        rows = np.asarray(rows, np.float32)
    scores, labels, probabilities = model.answer(np.asarray(rows, float))
    if scores.ndim == 1:
        scores = np.column_stack([-scores, scores])
    sizes = np.maximum(np.abs(scores).max(axis=1, keepdims=True), 1)
    np.testing.assert_allclose(found.scores / sizes, scores / sizes, atol=tolerance, rtol=0)
    second_best, best = np.sort(scores / sizes)[:, -2:].T
    is_clear = best - second_best > 2 * tolerance
    assert is_clear.mean() > 0.5
    np.testing.assert_array_equal(found.labels[is_clear], labels[is_clear])
    if probabilities is None:
        assert found.probabilities is None
    else:
        np.testing.assert_allclose(found.probabilities, probabilities, atol=tolerance, rtol=0)
