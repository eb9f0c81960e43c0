"""The scikit-learn classifiers that a config can name without defining them, and their costs."""

from typing import Any, NamedTuple

from mkl01_study.methods.cost import Cost, Shape

READY: list[dict[str, Any]] = [
    {
        "name": "forest",
        "label": "Random forest",
        "class": "sklearn.ensemble.RandomForestClassifier",
        "params": {"n_estimators": 100},
        "grid": {"max_features": ["sqrt", 0.5], "min_samples_leaf": [1, 4]},
    },
    {
        "name": "boosting",
        "label": "Gradient boosting",
        "class": "sklearn.ensemble.HistGradientBoostingClassifier",
        "params": {"l2_regularization": 0.1},  # without any, it can diverge on many classes
        "grid": {"max_leaf_nodes": [4, 31], "learning_rate": [0.03, 0.1, 0.3]},
    },
    {
        "name": "logistic",
        "label": "Logistic regression",
        "class": "sklearn.linear_model.LogisticRegression",
        "params": {"max_iter": 1000},
        "grid": {"C": [0.001, 0.01, 0.1, 1, 10, 100]},
    },
    {
        "name": "mlp",
        "label": "Neural network",
        "class": "sklearn.neural_network.MLPClassifier",
        "params": {"solver": "lbfgs", "max_iter": 200},
        "grid": {"hidden_layer_sizes": [8, 100], "alpha": [0.1, 1, 10]},
    },
    {
        "name": "ridge",
        "label": "Ridge classifier",
        "class": "sklearn.linear_model.RidgeClassifierCV",  # it tunes itself by leave-one-out
        "params": {"alphas": [10 ** (half / 2) for half in range(-6, 13)]},
    },
]


class Memory(NamedTuple):
    """The most bytes that a fit needs beside the data."""

    per_row: float
    per_row_and_class: float
    per_column: float

    def total(self, shape: Shape) -> float:
        """For a fit of this shape. It includes two copies of the rows."""
        n_classes = max(shape.n_problems, 2)
        per_row = self.per_row + self.per_row_and_class * n_classes + 16 * shape.n_features
        return 32 * 2**20 + per_row * shape.n_rows + self.per_column * shape.n_features


# By class, with the parameters and grids above.
COSTS = {
    "sklearn.ensemble.RandomForestClassifier": (
        Cost(0.12, 0.14, row_power=1, class_power=0, doubling_columns=400),
        Memory(per_row=8500, per_row_and_class=1050, per_column=0),  # 100 trees, grown in full
    ),
    "sklearn.ensemble.HistGradientBoostingClassifier": (
        Cost(0.075, 0.004, row_power=1, class_power=0.8, doubling_columns=7),
        Memory(per_row=100, per_row_and_class=48, per_column=320_000),  # histograms
    ),
    "sklearn.linear_model.LogisticRegression": (
        Cost(0.004, 0.0007, row_power=1, class_power=0.7, doubling_columns=50),
        Memory(per_row=100, per_row_and_class=48, per_column=8000),
    ),
    "sklearn.linear_model.RidgeClassifierCV": (
        Cost(0.005, 0.002, row_power=1, class_power=0.2, doubling_columns=50),
        Memory(per_row=1000, per_row_and_class=48, per_column=8000),
    ),
    "sklearn.neural_network.MLPClassifier": (
        Cost(0.04, 0.14, row_power=1, class_power=0.1, doubling_columns=500),
        Memory(per_row=4000, per_row_and_class=48, per_column=32_000),  # 100 hidden units
    ),
}
