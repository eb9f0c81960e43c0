"""Run the quick tests on the lowest declared dependency versions, and on the newest Python.

Arguments go to pytest in place of the quick tests. Both environments are kept under .venv.
"""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENTS = ROOT / ".venv" / "versions"
# These two files of the slow tests use the private parts of Snakemake.
SNAKEMAKE_TESTS = {"test_reuse.py", "test_shared_machine.py"}
QUICK_TESTS = ["--numprocesses", "auto", "--dist", "loadfile"] + [
    f"--ignore={path}"
    for path in (ROOT / "tests" / "workflow").glob("test_*.py")
    if path.name not in SNAKEMAKE_TESTS
]
EXTRAS = ["formats", "onnx"]


def lowest_versions() -> str:
    """Constraints for pip that hold each dependency at its lower bound in pyproject.toml."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    requirements = list(project["dependencies"])
    for extra in EXTRAS:
        requirements += project["optional-dependencies"][extra]
    lines = []
    for requirement in requirements:
        name, bounds = requirement.split(">=")
        lines.append(f"{name.partition('[')[0]}=={bounds.partition(',')[0]}\n")
    return "".join(lines)


def newest_python() -> str:
    """The newest Python 3 that is on the PATH or that pyenv has installed."""
    folders = [Path(folder) for folder in os.get_exec_path()]
    if shutil.which("pyenv"):
        pyenv_root = subprocess.check_output(["pyenv", "root"], text=True).strip()
        folders += Path(pyenv_root).glob("versions/*/bin")
    by_minor_version = {sys.version_info.minor: sys.executable}
    for folder in folders:
        for path in folder.glob("python3.[0-9][0-9]"):
            # A pyenv shim exists for every version, but runs only the selected ones.
            if subprocess.run([path, "--version"], capture_output=True).returncode == 0:
                by_minor_version.setdefault(int(path.suffix[1:]), str(path))
    return by_minor_version[max(by_minor_version)]


def passes(name: str, python: str, constraints: str, pytest_arguments: list[str]) -> bool:
    """Install the project in an environment of this name, and test it there."""
    version = subprocess.check_output([python, "--version"], text=True).strip()
    print(f"== {name}, on {version}", flush=True)
    folder = ENVIRONMENTS / f"{name}-{version.split()[-1]}"
    subprocess.run([python, "-m", "venv", folder], check=True)
    (folder / "constraints.txt").write_text(constraints)
    module = [str(folder / "bin" / "python"), "-m"]
    install = ["pip", "install", "--quiet", "--constraint", str(folder / "constraints.txt")]
    project = ["--editable", f".[dev,{','.join(EXTRAS)}]"]
    # Two versions of Numba would keep overwriting each other's machine code in a shared cache.
    variables = os.environ | {"NUMBA_CACHE_DIR": str(folder / "numba")}
    for command in (install + project, ["pytest", *pytest_arguments]):
        if subprocess.run(module + command, cwd=ROOT, env=variables).returncode != 0:
            return False
    return True


def main() -> int:
    arguments = sys.argv[1:] or QUICK_TESTS
    pins = (ROOT / "envs" / "requirements.txt").read_text()
    results = {
        "lowest": passes("lowest", sys.executable, lowest_versions(), arguments),
        "newest": passes("newest", newest_python(), pins, arguments),
    }
    for name, passed in results.items():
        print(f"{name}: {'passed' if passed else 'FAILED'}")
    return 0 if all(results.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
