"""Fixtures that several of the library's test files use."""

import pytest

import mkl01


@pytest.fixture
def saved(tmp_path):
    def save_and_load(estimator):
        mkl01.save(estimator, tmp_path / "model.npz")
        return mkl01.load(tmp_path / "model.npz")

    return save_and_load


@pytest.fixture(params=["model.h", "model.onnx"])
def path(request, tmp_path):
    """Where to export to. A test that takes it runs for C and for ONNX."""
    return tmp_path / request.param
