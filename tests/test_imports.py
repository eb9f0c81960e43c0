"""The layers that docs/architecture.md describes."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LIBRARY = ROOT / "solver" / "mkl01"
STUDY = ROOT / "workflow" / "mkl01_study"


def imports_of(file):
    """The modules that a file imports, inside functions too."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def library_files_importing(package):
    return {
        file.relative_to(LIBRARY).as_posix()
        for file in LIBRARY.rglob("*.py")
        if any(module.split(".")[0] == package for module in imports_of(file))
    }


@pytest.mark.parametrize(
    ("package", "heading", "exceptions"),
    [(LIBRARY, "The library", {("models", "compact")}), (STUDY, "The study", set())],
    ids=["library", "study"],
)
def test_a_folder_imports_only_those_below_it_in_the_manual(package, heading, exceptions):
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    section = page.split(f"## {heading}\n")[1].split("\n## ")[0]
    layers = re.findall(r"^\| `(\w+)/` \|", section, re.MULTILINE)
    assert sorted(layers) == sorted(file.parent.name for file in package.glob("*/__init__.py"))
    upward = set()
    for position, layer in enumerate(layers):
        for file in (package / layer).rglob("*.py"):
            for module in imports_of(file):
                top, _, rest = module.partition(".")
                if top == package.name and rest.split(".")[0] in layers[:position]:
                    upward.add((layer, rest.split(".")[0]))
    assert upward == exceptions


def test_the_library_keeps_its_dependencies_where_the_manual_says():
    for package in ("mkl01_study", "pandas", "snakemake", "matplotlib", "seaborn"):
        assert library_files_importing(package) == set()
    assert {file.split("/")[0] for file in library_files_importing("numba")} == {"compiled"}
    elsewhere = {f for f in library_files_importing("sklearn") if not f.startswith("estimators/")}
    in_models = {"models/conversion.py", "models/frozen.py"}
    assert elsewhere == {"solvers/libsvm.py", "compact/centres.py", *in_models}
