import re
import subprocess
import sys

from mkl01_study.bundle import ROOT


def run(name, folder):
    command = [sys.executable, ROOT / "examples" / f"{name}.py"]
    done = subprocess.run(command, cwd=folder, text=True, capture_output=True, timeout=400)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_table(tmp_path):
    accuracy, size = re.search(
        r"Compact: accuracy (\S+) with (\d+)", run("table", tmp_path)
    ).groups()
    assert float(accuracy) > 0.93
    assert int(size) <= 8


def test_the_report_names_the_two_useful_views_among_ten(tmp_path):
    run("views", tmp_path)
    page = (tmp_path / "results" / "views" / "report.html").read_text()
    named = re.search(r"The views that counted: (.*), with", page)[1]
    assert sorted(named.split(", ")) == ["genes", "proteins"]


def test_a_method_of_one_s_own(tmp_path):
    assert float(re.search(r"^parzen +([\d.]+)", run("own_method", tmp_path), re.M)[1]) > 85
