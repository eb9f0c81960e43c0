"""The commands, from a wheel that is built through a git URL and installed outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv

import pandas as pd
import pytest

from mkl01_study.bundle import ROOT
from tests.tables import patients


@pytest.mark.skipif(shutil.which("git") is None, reason="git is not installed")
def test_the_installed_commands_work_in_folders_with_spaces(tmp_path):
    source, home, work = (tmp_path / name for name in ("source", "my env", "my work"))
    work.mkdir()

    def run(*command, cwd=work):
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        done = subprocess.run(
            list(map(str, command)), cwd=cwd, env=environment, text=True, capture_output=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "results", "__pycache__"))
    run("git", "init", cwd=source)
    run("git", "add", ".", cwd=source)
    run(
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.org",
        "commit",
        "-m",
        "test",
        cwd=source,
    )
    run(
        sys.executable,
        "-m",
        "pip",
        "wheel",
        "--no-build-isolation",
        "--no-deps",
        f"git+{source.as_uri()}",
        cwd=tmp_path,
    )
    shutil.rmtree(source)
    venv.create(home)
    python, mkl01 = home / "bin" / "python", home / "bin" / "mkl01"
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-deps",
        *tmp_path.glob("*.whl"),
    )
    # The dependencies are borrowed. The checkout is not: nested .pth files are not followed.
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    assert str(home) in run(python, "-c", "import mkl01_study.bundle as b; print(b.ROOT)")

    patients().to_csv(work / "my patients.csv", index=False)
    run(mkl01, "init", "new study")
    assert "Plan:" in run(mkl01, "study", "--config", "new study/config.yaml", "--dry-run")
    options = ["--target", "diagnosis", "--folds", "2"]
    said = run(
        mkl01,
        "study",
        "my patients.csv",
        *options,
        "--out",
        "my results",
        "--repeats",
        "3",
        "--methods",
        "continuation",
        "svc",
        "forest",
    )
    assert "the highest accuracy" in said
    assert "Random forest" in (work / "my results" / "report.html").read_text()
    assert said.endswith("Report: my results/report.html\n")
    run(mkl01, "fit", "my patients.csv", *options, "--out", "my model.npz")
    for model in ("my model.npz", *work.glob("my results/models/*/svc.npz")):
        run(mkl01, "predict", model, "my patients.csv", "--out", "my predictions.csv")
        assert (
            pd.read_csv(work / "my predictions.csv")["prediction"] == patients()["diagnosis"]
        ).mean() > 0.8
