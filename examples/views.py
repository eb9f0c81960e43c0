"""Ten views of the same samples, of which two carry the signal. Which ones counted?"""

import numpy as np
import pandas as pd

from mkl01_study.cli.main import main

rng = np.random.default_rng(0)
samples = pd.Index([f"s{number}" for number in range(200)], name="sample")
labels = pd.Series(rng.choice(["ill", "well"], len(samples)), samples, name="state")
labels.to_csv("labels.csv")

options = ["--labels", "labels.csv", "--target", "state", "--out", "results/views"]
for name in ["genes", "proteins", *(f"noise{number}" for number in range(8))]:
    view = pd.DataFrame(rng.normal(size=(len(samples), 8)), samples).add_prefix("x")
    if not name.startswith("noise"):
        view.loc[labels == "ill", ["x0", "x1", "x2"]] += 1
    view.sample(frac=1, random_state=rng).to_csv(f"{name}.csv")  # rows are joined by `sample`
    options += ["--view", f"{name}={name}.csv"]

# The same as typing `mkl01 study …`. The report's section on models names the views.
methods = ["--methods", "continuation", "simplemkl", "svc"]
raise SystemExit(main(["study", *options, *methods, "--repeats", "3", "--folds", "3"]))
