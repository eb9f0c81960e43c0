"""How many numbers a fitted scikit-learn classifier needs in order to predict.

The counts are of a lean implementation, not of the Python object: training statistics are left out.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from sklearn import ensemble, svm
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline
from sklearn.tree import BaseDecisionTree

from mkl01.models.trees import NUMBERS_PER_SPLIT


def count_numbers(estimator: Any) -> int | None:
    """The size of a fitted classifier, or None if it is of an unknown kind.

    Any classifier can state its own size as `n_numbers_`. Of a pipeline only the last step counts,
    as preprocessing does not count for our own models either.
    """
    if hasattr(estimator, "n_numbers_"):
        return int(estimator.n_numbers_)
    if hasattr(estimator, "best_estimator_"):
        return count_numbers(estimator.best_estimator_)
    if isinstance(estimator, Pipeline):
        return count_numbers(estimator[-1])
    if isinstance(estimator, MLPClassifier):
        return _total_size([*estimator.coefs_, *estimator.intercepts_])
    if isinstance(estimator, svm.SVC | svm.NuSVC) and estimator.kernel != "linear":
        arrays = [estimator.support_vectors_, estimator.dual_coef_, estimator.intercept_]
        return _total_size(arrays) + 1  # the kernel's width or degree
    if hasattr(estimator, "coef_") and hasattr(estimator, "intercept_"):
        return _total_size([estimator.coef_, estimator.intercept_])
    return _count_tree_model(estimator)


def _count_tree_model(estimator: Any) -> int | None:
    if isinstance(estimator, BaseDecisionTree):
        return _count_tree(estimator)
    if isinstance(estimator, ensemble.RandomForestClassifier | ensemble.ExtraTreesClassifier):
        return sum(map(_count_tree, estimator.estimators_))
    if isinstance(estimator, ensemble.GradientBoostingClassifier):
        n_intercepts = estimator.estimators_.shape[1]
        return sum(map(_count_tree, estimator.estimators_.ravel())) + n_intercepts
    if isinstance(estimator, ensemble.HistGradientBoostingClassifier):
        # scikit-learn shows these trees under no public name.
        if not hasattr(estimator, "_predictors"):
            return None
        leaves = [tree.get_n_leaf_nodes() for trees in estimator._predictors for tree in trees]
        n_intercepts = estimator.n_trees_per_iteration_
        return sum(_tree_size(n_leaves, 1) for n_leaves in leaves) + n_intercepts
    return None


def _count_tree(tree: Any) -> int:
    n_values = tree.tree_.value.shape[-1]
    if n_values == 2:  # one probability gives the other
        n_values = 1
    return _tree_size(tree.get_n_leaves(), n_values)


def _tree_size(n_leaves: int, values_per_leaf: int) -> int:
    return int(NUMBERS_PER_SPLIT * (n_leaves - 1) + values_per_leaf * n_leaves)


def _total_size(arrays: Iterable[Any]) -> int:
    return sum(int(np.size(array)) for array in arrays)
