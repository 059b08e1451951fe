"""Number a trace's communities like an estimate's, wherever the model's density allows it."""

from collections.abc import Mapping
from itertools import islice, product

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.diagnostics.arviz_versions import Trace, with_variables
from pymc_sbm.diagnostics.draws import label_draws, points, spaced
from pymc_sbm.diagnostics.partitions.relabelling import (
    COMMUNITY_DIMS,
    Axes,
    overlap_orders,
    permuted,
    renumbered,
    reordered,
)
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.partitions.gibbs_type import FREE, PartitionRV
from pymc_sbm.models.graph.inspection import Reader, inputs_of, point_from_draw, random_parents

_PROBES = 4  # draws at which a symmetry is checked
_ATTEMPTS = 256


def aligned(trace: Trace, model: pm.Model, labels: np.ndarray) -> Trace | None:
    """The trace numbered like `labels`, or None if that would change the model's density."""
    z = describe(model).labels.prior
    if z not in model.free_RVs:
        return None
    draws, op = label_draws(trace, z.name), z.owner.op
    axes: Axes | None = {}
    if isinstance(op, PartitionRV):
        known, *parameters = inputs_of(z)
        if (n_labels := op.n_labels(*parameters)) is None:
            new = with_variables(trace, {z.name: renumbered(draws, labels)})
            return recomputed(new, model, {z})
        k = int(n_labels.data)
        plain = (known.data == FREE).all() and not describe(model).labels_in(z).others
    elif isinstance(op, pm.Categorical):
        k, plain = Reader(model, inputs_of(z))(next(points(trace, model, 1)))[0].shape[-1], False
    else:
        k, plain = int(draws.max()) + 1, False
    if isinstance(op, PartitionRV) and op.n_rows:
        orders = _orders_by_side(draws, labels, op, k)
    else:
        orders = overlap_orders(draws, labels, k)
    if (orders == np.arange(k)).all():
        return trace
    if not plain:
        axes = _symmetry(trace, model, z, k)
    if axes is None:
        return None
    new = reordered(trace, orders, axes, z.name)
    return recomputed(new, model, {z, *(model[name] for name in axes)})


def _orders_by_side(draws: np.ndarray, labels: np.ndarray, op: PartitionRV, k: int) -> np.ndarray:
    """Each side keeps its own fixed labels, in the order that `labels` has its communities."""
    orders = []
    for nodes, first, stop in (
        (slice(op.n_rows), 0, op.row_labels),
        (slice(op.n_rows, None), op.row_labels, k),
    ):
        own = np.minimum(np.unique(labels[nodes], return_inverse=True)[1], stop - first - 1)
        orders.append(first + overlap_orders(draws[:, nodes] - first, own, stop - first))
    return np.hstack(orders)


def _readings(dims: tuple, shape: tuple[int, ...], k: int) -> list[list[str]]:
    """The ways in which a variable's axes might run over the communities, likeliest first."""
    kinds = {k * (k + 1) // 2: "block", k: "community"}
    options = [
        [dim] if dim in COMMUNITY_DIMS else [kinds[size], ""] if size in kinds else [""]
        for dim, size in zip(dims, shape)
    ]
    readings = [list(reading) for reading in product(*options)]
    if shape == (k, k):
        readings.insert(1, ["community", "triangle"])
    return readings


def generating_orders(k: int) -> np.ndarray:
    """A swap and a rotation, which generate every permutation."""
    return np.array([[1, 0, *range(2, k)], np.roll(np.arange(k), 1)])


def _symmetry(trace: Trace, model: pm.Model, z: Variable, k: int) -> Axes | None:
    """The axes that must move with the labels for the density to stay as it is, if any do."""
    arrays = {
        rv.name: trace.posterior[rv.name] for rv in model.free_RVs if rv.name in trace.posterior
    }
    chains, length = arrays[z.name].shape[:2]
    draws = [
        {name: values.values[divmod(index, length)] for name, values in arrays.items()}
        for index in spaced(chains * length, _PROBES)
    ]
    readings = {
        name: _readings(values.dims[2:], values.shape[2:], k)
        for name, values in arrays.items()
        if name != z.name
    }
    convert, logp = point_from_draw(model), model.compile_logp(jacobian=False, mode="FAST_COMPILE")
    before = [logp(convert(draw)) for draw in draws]

    def moved(draw: Mapping[str, np.ndarray], axes: Axes, order: np.ndarray) -> float:
        new = {name: permuted(draw[name][None], own, order[None])[0] for name, own in axes.items()}
        with np.errstate(all="ignore"):
            return logp(convert({**draw, **new, z.name: np.argsort(order)[draw[z.name]]}))

    choices = islice(product(*(range(len(own)) for own in readings.values())), 100 * _ATTEMPTS)
    for choice in sorted(choices, key=np.count_nonzero)[:_ATTEMPTS]:
        axes = {name: own[i] for (name, own), i in zip(readings.items(), choice) if any(own[i])}
        if all(
            np.isclose(moved(draw, axes, order), value, rtol=1e-11, atol=1e-8)
            for draw, value in zip(draws, before)
            for order in generating_orders(k)
        ):
            return axes
    return None


def recomputed(trace: Trace, model: pm.Model, changed: set[Variable]) -> Trace:
    """With new values for the deterministics that depend on the changed variables."""
    stale = [
        variable
        for variable in model.deterministics
        if variable.name in trace.posterior and changed & random_parents(model, [variable])
    ]
    if not stale:
        return trace
    read, sizes = Reader(model, stale), trace.posterior.sizes
    rows = [read(point) for point in points(trace, model, sizes["chain"] * sizes["draw"])]
    return with_variables(trace, {v.name: np.array(own) for v, own in zip(stale, zip(*rows))})
