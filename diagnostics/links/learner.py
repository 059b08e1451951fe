"""One classifier of hidden links against unlinked pairs: the mean of a logistic regression and of
boosted trees. It is kept as plain arrays, so that a file can hold it."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from pymc_sbm.diagnostics.links.folds import Examples
from pymc_sbm.models.kernels.compiling import allocating


def boosted_trees(fitted: Any) -> tuple[float, tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """A `HistGradientBoostingClassifier` as its first log odds, and the arrays of its trees.

    Those have each node's column and two children; each node's threshold and value; and each
    tree's first node. A leaf is its own child.
    """
    trees = [own[0].nodes for own in fitted._predictors]
    nodes, sizes = np.concatenate(trees), [len(tree) for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]])
    children = (
        np.where(nodes["is_leaf"], np.arange(len(nodes)), nodes[side] + np.repeat(roots, sizes))
        for side in ("left", "right")
    )
    routes = np.column_stack([nodes["feature_idx"], *children]).astype(np.uint32)
    numbers = np.column_stack([nodes["num_threshold"], nodes["value"]])
    return float(np.ravel(fitted._baseline_prediction)[0]), (routes, numbers, roots)


_DEPTH, _BATCH = 6, 64
_PENALTY = 20  # by the weights, since versions of scikit-learn differ in their name for it
_BOOSTING = {
    "max_depth": _DEPTH,
    "learning_rate": 0.06,
    "max_iter": 130,
    "max_leaf_nodes": 12,
    "l2_regularization": 5,
    "max_features": 0.2,
    "max_bins": 127,
    "early_stopping": False,
}


@allocating
def _sum_of_trees(
    routes: np.ndarray, numbers: np.ndarray, roots: np.ndarray, table: np.ndarray
) -> np.ndarray:
    """A batch of rows goes down each tree in step, which spares the processor its guesses."""
    totals, nodes = np.zeros(len(table)), np.zeros(_BATCH, np.uint32)
    for start in range(0, len(table), _BATCH):
        rows, sums = table[start : start + _BATCH], totals[start : start + _BATCH]
        for root in roots:
            for row in range(len(rows)):
                nodes[row] = root
            for _ in range(_DEPTH):
                for row in range(len(rows)):
                    node = nodes[row]
                    is_right = rows[row, routes[node, 0]] > numbers[node, 0]
                    nodes[row] = routes[node, np.uint32(1 + is_right)]
            for row in range(len(rows)):
                sums[row] += numbers[nodes[row], 1]
    return totals


def _design(table: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Scores span many orders of magnitude, and exactly 0 often means something else."""
    return np.hstack([np.log(1 + table / units), table == 0], dtype=np.float32)


def _class_weights(examples: Examples) -> np.ndarray:
    _, _, linked, stands_for = examples
    return stands_for / np.where(linked, stands_for[linked].mean(), stands_for[~linked].mean())


class Regression(NamedTuple):
    units: np.ndarray
    slopes: np.ndarray
    intercept: float

    @classmethod
    def trained(cls, examples: Examples) -> "Regression":
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.linear_model import LogisticRegression

        table, weights = examples.table, _class_weights(examples)
        units = np.array(
            [np.quantile(c[c > 0], 0.1) if c.any() else 1 for c in table.T], np.float32
        )
        design = _design(table, units)
        centre, spread = design.mean(axis=0), np.maximum(design.std(axis=0), 0.2)
        regression = LogisticRegression(max_iter=200)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # its last digits do not matter
            regression.fit((design - centre) / spread, examples.linked, weights / _PENALTY)
        slopes = regression.coef_[0] / spread
        return cls(units, slopes, regression.intercept_[0] - slopes @ centre)


def linear_scores(table: np.ndarray, units: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Not by BLAS, whose rounding of a row depends on where it stands in the table."""
    return np.einsum("pc,c->p", _design(table, units), slopes.astype(np.float32))


class Learner(NamedTuple):
    units: np.ndarray
    slopes: np.ndarray
    offset: float
    trees: tuple[np.ndarray, np.ndarray, np.ndarray]  # as `boosted_trees` lays them out

    @classmethod
    def trained(cls, examples: Examples, seed: int) -> "Learner":
        from sklearn.ensemble import HistGradientBoostingClassifier

        (units, slopes, intercept), linked = Regression.trained(examples), examples.linked
        boosting = HistGradientBoostingClassifier(**_BOOSTING, random_state=seed % 2**32)
        with threadpool_limits(1):  # its OpenMP may only now have been loaded
            boosting.fit(examples.table, linked, _class_weights(examples))
            base, trees = boosted_trees(boosting)
        offset = (intercept + base) / 2 - np.log(linked.sum() / (~linked).sum())
        return cls(units, slopes, float(offset), trees)

    def log_ratio(self, table: np.ndarray) -> np.ndarray:
        """How much likelier these scores are for a hidden link than for an unlinked pair."""
        linear = linear_scores(table, self.units, self.slopes)
        return (linear + _sum_of_trees(*self.trees, np.ascontiguousarray(table))) / 2 + self.offset
