"""From an expression table and gene sets to the sets and the genes that matter.

The table has 271 muscle cells, taken 0 to 72 hours into their differentiation, and 1,000 genes.
myoblasts/README.md has the credits.
"""

from pathlib import Path

from mkl01_study.cli.main import main

folder = Path(__file__).parent / "myoblasts"
data = [str(folder / "expression.csv.gz"), "--target", "hours", "--id", "cell_id"]
data += ["--column-group-file", str(folder / "processes.gmt"), "--folds", "3"]

# Which sets? The report's section on models ranks them, overall and for each hour.
methods = ["--methods", "simplemkl", "alignment", "ridge", "--repeats", "3"]
if status := main(["study", *data, *methods, "--out", "results/myoblasts"]):
    raise SystemExit(status)

# Which genes? This model reads only twenty, and `fit` lists them with their sets.
short_list = ["--max-columns", "20"]
raise SystemExit(main(["fit", *data, *short_list, "--out", "twenty_genes.npz"]))
