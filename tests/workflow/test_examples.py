import re
import shutil
import subprocess
import sys

import pytest

import mkl01
from mkl01_study.bundle import ROOT


def run(name, folder):
    command = [sys.executable, ROOT / "examples" / f"{name}.py"]
    done = subprocess.run(command, cwd=folder, text=True, capture_output=True, timeout=400)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_table(tmp_path):
    found = re.search(r"Compact: accuracy (\S+) with (\d+)", run("table", tmp_path))
    assert float(found[1]) > 0.93
    assert int(found[2]) <= 8


@pytest.mark.skipif(shutil.which("cc") is None, reason="needs cc; on Debian: apt-get install gcc")
def test_a_compiled_program_prints_python_s_predictions(tmp_path):
    printed = run("to_c", tmp_path)
    from_c = re.search(r"^C: (.*)", printed, re.MULTILINE)[1].split()
    assert from_c == re.search(r"^Python: (.*)", printed, re.MULTILINE)[1].split()
    assert len(from_c) == 30
    assert set(from_c) == {"setosa", "versicolor", "virginica"}


def test_the_report_names_the_two_useful_views_among_ten(tmp_path):
    run("views", tmp_path)
    page = (tmp_path / "results" / "views" / "report.html").read_text()
    named = re.search(r"The views that counted: (.*), with", page)[1]
    assert sorted(named.split(", ")) == ["genes", "proteins"]


def test_a_method_of_one_s_own(tmp_path):
    accuracy = re.search(r"^parzen +([\d.]+)", run("own_method", tmp_path), re.MULTILINE)[1]
    assert float(accuracy) > 85


def test_gene_sets_lead_to_muscle_development_and_to_a_short_list_of_genes(tmp_path):
    printed = run("gene_sets", tmp_path)
    page = (tmp_path / "results" / "myoblasts" / "report.html").read_text()
    assert "muscle organ development" in re.search(r"that counted: (.*), with", page)[1]
    assert "Class by class" in page
    assert len(re.findall(r"^ +\d+ %: ", printed, re.MULTILINE)) == 20
    assert "weight 0.000" not in printed
    assert len(mkl01.load(tmp_path / "twenty_genes.npz").columns) == 20
