import subprocess
import sys

SNAKEFILE = """
import threading
from pathlib import Path

from mkl01_study.planning.snakemake_mends import keep_one_timer

onstart:
    keep_one_timer(workflow)

onsuccess:
    timers = [thread for thread in threading.enumerate() if isinstance(thread, threading.Timer)]
    Path("timers").write_text(str(len(timers)))

rule all:
    input: expand("{job}.done", job=range(24))

rule job:
    output: "{job}.done"
    shell: "touch {output}"
"""


def test_timers_do_not_pile_up_and_a_rate_limited_run_still_ends(tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    command = [sys.executable, "-m", "snakemake", "--cores=2", "--max-jobs-per-timespan=8/1s"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    assert len(list(tmp_path.glob("*.done"))) == 24
    assert int((tmp_path / "timers").read_text()) <= 2  # one that has fired may not yet have ended
