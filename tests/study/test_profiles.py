import pytest

from mkl01_study.bundle import ROOT
from mkl01_study.cli.passing import with_profiles_found
from mkl01_study.errors import StudyError


def test_the_user_s_own_profile_comes_before_the_shipped_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "settings"))
    shipped = str(ROOT / "workflow" / "profiles" / "slurm")
    assert with_profiles_found(["--profile", "slurm"])[1] == shipped
    own = tmp_path / "settings" / "snakemake" / "slurm"
    own.mkdir(parents=True)
    (own / "config.yaml").write_text("jobs: 3\n")
    assert with_profiles_found(["--profile=slurm"])[1] == str(own)
    assert with_profiles_found(["--workflow-profile", "slurm"])[1] == shipped
    for name in ("slrum", "/no/such/slurm"):
        with pytest.raises(StudyError, match="no profile"):
            with_profiles_found(["--workflow-profile", name])


def test_a_profile_s_file_is_passed_on_and_not_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    site = tmp_path / "site"
    site.mkdir()
    for name in ("config.yaml", "long.yaml"):
        (site / name).write_text("jobs: 3\n")
    for flag in ("--profile", "--workflow-profile"):
        assert with_profiles_found([flag, "site/long.yaml"])[1] == str(site / "long.yaml")
        assert with_profiles_found([flag, "site"])[1] == str(site)
