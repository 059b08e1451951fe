"""Undo label switching, within and across chains."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from pymc_sbm.diagnostics.arviz_versions import Trace, groups_of, with_variables
from pymc_sbm.diagnostics.draws import label_draws, trace_of
from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.diagnostics.partitions.distances import codes, contingency
from pymc_sbm.diagnostics.partitions.estimates import point_estimate
from pymc_sbm.models.arrays import triangle_index
from pymc_sbm.networks.errors import InputError, require_choice

COMMUNITY_DIMS = ("community", "to_community", "block", "triangle")
Axes = Mapping[str, Sequence[str]]  # for each variable, what its axes run over


def match(draw: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pair a draw's communities one to one with those of `labels`, for the most overlap (ECR)."""
    return best_pairs(contingency(draw, labels))


def best_pairs(overlap: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ties go to equal numbers, so that a relabelled trace matches as it is numbered."""
    bonus = np.eye(*overlap.shape) / (1 + len(overlap))
    rows, columns = linear_sum_assignment(overlap + bonus, maximize=True)
    real = overlap[rows, columns] > 0
    return rows[real], columns[real]


def renaming(draw: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each of a draw's communities its `match`, or else the number after those of `labels`."""
    renamed = np.full(int(draw.max()) + 1, labels.max() + 1)
    rows, columns = match(draw, labels)
    renamed[rows] = columns
    return renamed


def overlap_orders(z: np.ndarray, labels: np.ndarray, k: int) -> np.ndarray:
    """ECR (Papastamoulis and Iliopoulos 2010). A community without a match gets a number that
    `labels` lacks, if there is one. Other ties, as among empty communities, keep the order of the
    draw before, so that relabelling adds no switches of its own."""
    orders, shown = np.empty((len(z), k), np.int64), (np.arange(k) <= labels.max())[:, None]
    for index, draw in enumerate(z):
        overlap = np.bincount(labels * k + draw, minlength=k * k).reshape(k, k).astype(float)
        overlap -= 0.5 / k * (shown & (overlap == 0) & overlap.any(axis=0))
        overlap[np.arange(k), orders[index - 1] if index else np.arange(k)] += 0.25 / k**2
        orders[index] = linear_sum_assignment(overlap, maximize=True)[1]
    return orders


def permuted(values: np.ndarray, axes: Sequence[str], orders: np.ndarray) -> np.ndarray:
    """`values` has the draws first, and then one axis for each of `axes`."""
    for axis, name in enumerate(axes, start=1):
        if name in COMMUNITY_DIMS:
            index = orders
            if name == "block":
                first, second = np.triu_indices(orders.shape[1])
                index = triangle_index(orders.shape[1])[orders[:, first], orders[:, second]]
            others = tuple(other for other in range(1, values.ndim) if other != axis)
            values = np.take_along_axis(values, np.expand_dims(index, others), axis)
    if list(axes) == ["community", "triangle"]:  # only the upper one is used, so keep each apart
        places = np.arange(orders.shape[1])
        crossed = (orders[:, :, None] < orders[:, None]) != (places[:, None] < places)
        values = np.where(crossed, values.swapaxes(1, 2), values)
    return values


def reordered(trace: Trace, orders: np.ndarray, axes: Axes, var_name: str) -> Trace:
    """A trace in which community c of each draw is the one that was ``orders[draw, c]``."""
    z = label_draws(trace, var_name)
    new = {var_name: np.empty_like(z)}
    for row, draw, names in zip(new[var_name], z, np.argsort(orders).astype(z.dtype)):
        names.take(draw, out=row)
    for name, own in axes.items():
        old = trace.posterior[name].values
        old = old.reshape(len(z), *old.shape[2:])
        new[name], step = np.empty_like(old), 1 + 1_000_000 // old[0].size
        for start in range(0, len(z), step):
            part = slice(start, start + step)
            new[name][part] = permuted(old[part], own, orders[part])
    return with_variables(trace, new)


def renumbered(z: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The same partitions, with each community numbered as its `match` in `labels` is.

    Those without a match follow the last community of `labels`, largest first.
    """
    k, width = int(labels.max()) + 1, int(z.max()) + 1
    new = np.empty(z.shape, np.promote_types(z.dtype, np.min_scalar_type(-k - width)))
    cells = labels.astype(np.int64) * width
    for row, draw in zip(new, z):
        overlap = np.bincount(cells + draw, minlength=k * width).reshape(k, width)
        targets, sources = best_pairs(overlap)
        sizes, names = overlap.sum(axis=0), np.empty(width, new.dtype)
        sizes[sources] = 0
        names[np.argsort(-sizes, kind="stable")] = np.arange(k, k + width)
        names[sources] = targets
        names.take(draw, out=row)
    return new


def relabel(
    draws: Source | ArrayLike,
    method: str = "ecr",
    *,
    dims: Mapping[str, Sequence[str]] | None = None,
    labels: np.ndarray | None = None,
    var_name: str = "z",
) -> Trace:
    """Renumber communities so that each label means the same one in every draw and chain.

    A `Fit` has done this already. The labels move together with every variable that has the
    dimension "community" or "to_community", or "block" (an upper triangle, row by row).

    Parameters
    ----------
    draws : Fit, or the result of `pm.sample`
        The draws.
    method : {"ecr", "order"}
        "ecr" matches each draw's communities to `labels`, by the nodes that they share. "order"
        sorts the diagonal of ``beta``, as Louit et al. do; it fails if two of those are close.
    dims : mapping, optional
        Those dimension names, for variables whose own are different: ``{"mu": ["community"]}``.
    labels : array, optional
        The partition to match. By default the `point_estimate`.
    var_name : str
        The name of the labels in the trace.

    Returns
    -------
    DataTree or InferenceData
        A renumbered copy of the trace.
    """
    require_choice("method", method, ["ecr", "order"])
    trace, z = trace_of(draws), label_draws(draws, var_name)
    posterior = groups_of(trace)["posterior"]
    axes = {str(name): list(map(str, values.dims[2:])) for name, values in posterior.items()}
    for name, given in (dims or {}).items():
        require_choice("variable", name, axes)
        axes[name] = list(given)
    lengths = [
        posterior[name].shape[2 + own.index("community")]
        for name, own in axes.items()
        if "community" in own
    ]
    k = max(int(z.max()) + 1, *lengths, 1)
    if method == "ecr":
        labels = point_estimate(z) if labels is None else codes(labels)
        if len(labels) != z.shape[1] or (lengths and labels.max() >= k):
            raise InputError(f"labels must put the {z.shape[1]:,} nodes in at most {k} groups.")
        orders = overlap_orders(z, labels, max(k, labels.max() + 1))
    elif axes.get("beta") == ["community", "to_community"]:
        orders = np.argsort(posterior["beta"].values.reshape(-1, k, k).diagonal(axis1=1, axis2=2))
    else:
        raise InputError(
            "method='order' needs a variable 'beta' with dims (community, to_community)."
        )
    indexed = {name: own for name, own in axes.items() if set(own) & set(COMMUNITY_DIMS)}
    return reordered(trace, orders, indexed, var_name)
