"""From a CSV file to a compiled C program that prints the same predictions. It needs `cc`."""

import subprocess
from pathlib import Path

import pandas as pd
from sklearn.datasets import load_iris

from mkl01_study.cli.main import main


def mkl01(arguments: str) -> None:
    """The same as typing `mkl01 …`."""
    if main(arguments.split()) != 0:
        raise SystemExit(1)


iris = load_iris(as_frame=True)
flowers = iris.data.assign(species=iris.target_names[iris.target]).sample(frac=1, random_state=0)
flowers[:120].to_csv("flowers.csv", index=False)
flowers[120:].drop(columns="species").to_csv("new.csv", index=False)

mkl01("fit flowers.csv --target species --out model.npz")
mkl01("predict model.npz new.csv --out predictions.csv")
mkl01("export model.npz --out model.h")

source = Path(__file__).with_suffix(".c")
subprocess.run(["cc", "-O2", "-I.", source, "-o", "predict", "-lm"], check=True)
with open("new.csv") as rows:
    from_c = subprocess.check_output(["./predict"], stdin=rows, text=True).splitlines()

from_python = pd.read_csv("predictions.csv")["prediction"].tolist()
print("C:     ", *from_c)
print("Python:", *from_python)
if from_c != from_python:
    raise SystemExit("The predictions differ.")
