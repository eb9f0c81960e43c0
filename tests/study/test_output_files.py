"""The commands replace only their own files, and say when a model file holds training rows."""

import errno
import os
import stat
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mkl01
from mkl01.host.files import atomic_writer, write_text
from tests.study.commands import fit, say
from tests.tables import patients

FIT = "fit patients.csv --target diagnosis --method logistic --folds 2"
COMMANDS = {
    "other.npz": f"{FIT} --out other.npz",
    "suspects.csv": f"{FIT} --suspects suspects.csv",
    "out.csv": "predict model.npz patients.csv --out out.csv",
    "model.h": "export model.npz --out model.h",
    "model.onnx": "export model.npz --out model.onnx",
    "copy.npz": "export model.npz --out copy.npz",
}


@pytest.fixture(autouse=True)
def in_a_folder_with_a_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    patients().to_csv("patients.csv", index=False)
    say(FIT)


@pytest.mark.parametrize("name", COMMANDS)
def test_another_file_needs_force_and_our_own_does_not(name):
    path = Path(name)
    path.write_text("prediction,remark\nmine,keep it\n")
    path.chmod(0o640)
    assert f"{name} exists" in (said := say(COMMANDS[name], 1))
    assert "--force" in said
    assert path.read_text() == "prediction,remark\nmine,keep it\n"

    say(f"{COMMANDS[name]} --force")
    os.utime(path, (0, 0))
    say(COMMANDS[name])
    assert path.stat().st_mtime > 0
    assert b"keep it" not in path.read_bytes()
    assert stat.S_IMODE(path.stat().st_mode) == 0o640


def test_an_output_of_another_kind_and_an_archive_of_data_are_kept():
    say(COMMANDS["suspects.csv"])
    say("predict model.npz patients.csv --out suspects.csv", 1)
    say(COMMANDS["out.csv"])
    say(f"{FIT} --suspects out.csv", 1)
    np.savez("other.npz", X=np.eye(2))
    say(COMMANDS["other.npz"], 1)
    np.savez("other.npz", header='{"format": "mine"}')
    say(COMMANDS["other.npz"], 1)


def test_predictions_of_many_classes_and_an_empty_file_are_replaced():
    say("fit patients.csv --target site --method logistic --folds 2")
    Path("out.csv").touch()
    for _ in range(2):
        say(COMMANDS["out.csv"])
    assert "score_" in Path("out.csv").read_text()


def test_force_never_replaces_an_input():
    before = Path("patients.csv").read_bytes()
    assert "would overwrite" in say("predict model.npz patients.csv --out patients.csv --force", 1)
    assert "would overwrite" in say(f"{FIT} --suspects model.npz --force", 1)
    assert Path("patients.csv").read_bytes() == before


def test_a_link_goes_on_pointing_to_the_file_and_a_pipe_stays_a_pipe():
    Path("link").symlink_to("target")
    write_text("link", "new")
    assert Path("link").is_symlink()
    assert Path("target").read_text() == "new"

    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_text("pipe", "through")
    assert os.read(reader, 100) == b"through"
    os.close(reader)


def test_a_full_disk_names_the_file_and_leaves_the_old_one():
    before = Path("model.npz").read_bytes()
    with pytest.raises(OSError, match=r"model\.npz"), atomic_writer("model.npz"):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert Path("model.npz").read_bytes() == before
    assert not list(Path().glob(".*.partial"))


def test_a_damaged_model_is_one_line_with_its_name():
    content = bytearray(Path("model.npz").read_bytes())
    content[content.index(zipfile.stringCentralDir) + 10] = 99  # an unknown compression
    Path("damaged.npz").write_bytes(content)
    (line,) = say("predict damaged.npz patients.csv", 1).splitlines()
    assert "damaged.npz is truncated, damaged" in line


def test_the_default_model_is_compact_and_holds_no_training_row():
    said = say("fit patients.csv --target diagnosis --folds 2")
    info = mkl01.load("model.npz").info
    assert (info["method"], info["n_rows_held"]) == ("compact", 0)
    assert "The file holds" not in said + say(FIT) + fit("patients.csv --target diagnosis")


def test_fit_says_how_many_training_rows_the_file_holds():
    patients(300).to_csv("patients.csv", index=False)
    said = say("fit patients.csv --target diagnosis --method svc --folds 2")
    n_rows = mkl01.load("model.npz").machine.n_vectors
    assert f"The file holds {n_rows} training rows" in said


def test_the_centre_of_a_cluster_of_one_row_counts_as_that_row():
    patients(30).to_csv("patients.csv", index=False)
    said = say("fit patients.csv --target diagnosis --method nystroem --vectors 30 --folds 2")
    assert "training rows, so guard it" in said


@pytest.mark.parametrize(("ends", "code"), [((0, 20), 0), ((0.25, 20), 1), ((0, 19.75), 1)])
def test_large_whole_numbers_are_exported_and_fractions_of_that_size_are_not(ends, code):
    counts = np.arange(80) % 21
    table = pd.DataFrame({"count": 16_000_000 + counts.clip(*ends), "y": counts > 10})
    table.assign(noise=np.sin(np.arange(80))).to_csv("t.csv", index=False)
    say("fit t.csv --target y --method logistic --folds 2 --keep count --split random")
    said = say("export model.npz --out model.h", code)
    assert Path("model.h").exists() != ("'count' loses most" in said)


def test_a_network_holds_no_rows_and_takes_no_budget():
    assert "The file holds" not in say("fit patients.csv --target diagnosis --method mlp --folds 2")
    assert "takes no budget" in say(f"{FIT} --vectors 3", 1)


def test_a_missing_input_is_named_though_the_output_exists():
    assert "gone.csv" in (said := say("fit gone.csv --target y", 1))
    assert "overwrite" not in said
