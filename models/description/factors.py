"""Terms whose logp is a sum over nodes, or over pairs of nodes.

``pm.Normal("y", mu[z], 1, observed=y)`` is of the first kind, and
``pm.Bernoulli("y", p[z[i], z[j]], observed=y)`` of the second. That is read from the structure of
the logp, and so holds for all values of the parameters. Entries with the same data share a row of
the table: links without covariates need two rows, however many pairs there are.
"""

from collections.abc import Iterator
from math import prod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors
from pytensor.scalar import AND, EQ, NEQ, Add, Mul, Neg, Sub
from pytensor.tensor.basic import MakeVector, ScalarFromTensor
from pytensor.tensor.math import All, Sum

from pymc_sbm.models.description.entries import DoesNotFactor, Entries, Graph, Varies
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.pairs import require_listable

_PROBES = 64


class Factor(NamedTuple):
    """Entries of a logp, each of which sees the labels of the same number of nodes."""

    ends: list[np.ndarray]  # none, each entry's node, or each entry's two nodes
    rows: np.ndarray  # of each entry
    logp: Variable  # by row and combination of labels, as far as it depends on those
    labels: tuple[Variable, Variable]  # its inputs for the two ends, in that shape
    columns: dict[Variable, np.ndarray]  # its other inputs, with the rows on the last axis but one
    values: np.ndarray | None  # the sum of each entry's observed values, if it has any
    observed: list[Variable]  # the columns that hold just those
    width: int  # the most terms of a sum in one entry

    @property
    def n_rows(self) -> int:
        return int(self.rows.max()) + 1

    @property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """An entry that sees one label pairs its node with itself."""
        ends = self.ends or [np.zeros_like(self.rows)]
        return ends[0], ends[-1]


class _Part(NamedTuple):
    entries: Entries
    logp: Variable
    is_check: bool
    values: np.ndarray | None


def factors_of(model: pm.Model, z: Variable, n_labels: int, term: Variable) -> list[Factor] | None:
    """They add up to the term's logp. None if it has no such form. Where `n_labels` is 0 only the
    grouping has a meaning, so labels may only be compared with each other."""
    try:
        graph = Graph(model, z, n_labels, term)
        parts = [_part(graph, array, False) for array in _summands(graph, graph.logp)]
        seen: set[Variable] = set()
        for part in parts:  # a check may bring checks of its own
            for holds in _conditions(graph, part.entries.checks, seen):
                is_few = prod(graph.shape(holds)) < part.entries.count
                holds = (
                    holds.all() if is_few and graph.varies(holds) < Varies.WITH_LABELS else holds
                )
                parts.append(_part(graph, pt.switch(holds, 0.0, -np.inf), True))
        factors = [_factor(graph, group) for group in _grouped(parts)]
    except InputError:
        raise
    except Exception:  # any model that PyMC samples comes by here, and its graph is always right
        return None
    return factors if n_labels or all(map(_only_compares, factors)) else None


def _summands(graph: Graph, total: Variable) -> Iterator[Variable]:
    """Arrays whose entries add up to those of `total`, which may be a potential's one number."""
    node = total.owner
    op, scalar = (node.op, getattr(node.op, "scalar_op", None)) if node else (None, None)
    if total.ndim == 0 and isinstance(op, Sum):
        yield from _summands(graph, node.inputs[0])
    elif total.ndim == 0 and isinstance(scalar, Add | Sub | Neg):
        for place, part in enumerate(node.inputs):
            minus = isinstance(scalar, Neg) or (isinstance(scalar, Sub) and place)
            yield from (-1.0 * own if minus else own for own in _summands(graph, part))
    elif total.ndim == 0 and isinstance(scalar, Mul):
        *others, last = sorted(node.inputs, key=graph.varies)
        if graph.varies(others[-1]) is Varies.WITH_LABELS:
            yield total
        else:
            yield from (pt.mul(own, *others) for own in _summands(graph, last))
    else:
        yield total


def _conditions(graph: Graph, checks: list[Variable], seen: set[Variable]) -> Iterator[Variable]:
    """Entry by entry. A check of all at once would let one impossible label spoil the rest."""
    for check in checks:
        op = getattr(check.owner, "op", None)
        is_joint = isinstance(op, All | MakeVector | ScalarFromTensor)
        if is_joint or isinstance(getattr(op, "scalar_op", None), AND):
            yield from _conditions(graph, check.owner.inputs, seen)
        elif check not in seen and (graph.varies(check) or not np.all(graph.value(check))):
            seen.add(check)
            yield check


def _part(graph: Graph, array: Variable, is_check: bool) -> _Part:
    """A few entries show along which axes the nodes change. The others are summed."""
    shape, rng = graph.shape(array), np.random.default_rng(0)
    if not prod(shape):
        raise DoesNotFactor
    place = np.tile(rng.integers(shape, size=(_PROBES, array.ndim)), (array.ndim + 1, 1, 1))
    for axis, length in enumerate(shape):
        place[axis + 1, :, axis] = rng.integers(length, size=_PROBES)
    probe = Entries(graph, len(place) * _PROBES)
    probe.at(array, list(place.reshape(probe.count, array.ndim).T[..., None]))
    ends = np.reshape(probe.ends, (len(probe.ends), len(place), _PROBES))
    kept = [a for a in range(array.ndim) if not probe.ends or (ends[:, a + 1] != ends[:, 0]).any()]
    lengths = [shape[axis] for axis in kept]
    if len(probe.ends) == 2:
        require_listable(prod(lengths))
    summed, values = tuple(axis for axis in range(array.ndim) if axis not in kept), None
    if graph.observed is not None and array is graph.logp:
        values = np.reshape(graph.value(graph.observed), (*shape, -1)).sum((*summed, -1)).ravel()
    if summed:
        array = array.sum(summed)
    entries = Entries(graph, prod(lengths))
    found = entries.at(array, list(np.indices(lengths).reshape(len(lengths), entries.count, 1)))
    logp = entries.tensor(found)
    # `Network.dyads` and a matrix both list the sources in order.
    if [bool((np.diff(end) >= 0).all()) for end in entries.ends] == [False, True]:
        logp = clone_replace(logp, dict(zip(graph.labels, graph.labels[::-1])))
        entries.ends.reverse()
    return _Part(entries, logp, is_check, values)


def _grouped(parts: list[_Part]) -> list[list[_Part]]:
    """Those of a group can be added entry by entry."""

    def fits(part: _Part, leader: Entries) -> bool:
        own = part.entries
        if part.is_check and own.count == 1 and not (own.ends or own.columns):
            return True
        is_alike = own.count == leader.count and len(own.ends) <= len(leader.ends)
        return is_alike and all(map(np.array_equal, own.ends, leader.ends))

    groups: list[list[_Part]] = []
    for part in sorted(parts, key=lambda part: -len(part.entries.ends)):
        if group := next((own for own in groups if fits(part, own[0].entries)), None):
            group.append(part)
        else:
            groups.append([part])
    return groups


def _factor(graph: Graph, parts: list[_Part]) -> Factor:
    leader, logp = parts[0].entries, pt.add(*(part.logp for part in parts))
    used = set(ancestors([logp]))
    columns = {k: v for part in parts for k, v in part.entries.columns.items() if k in used}
    rows = np.zeros(leader.count, np.int64)
    for line in (line for own in columns.values() for line in own.reshape(-1, leader.count)):
        if rows.max() + 1 < leader.count:
            codes = pd.factorize(line, use_na_sentinel=False)[0]
            rows = pd.factorize(rows * (codes.max() + 1) + codes)[0]
    examples = np.empty(rows.max() + 1, np.int64)
    examples[rows] = np.arange(leader.count)
    values: Any = parts[0].values
    observed = [own for part in parts for own in part.entries.observed if own in used]
    return Factor(
        leader.ends,
        rows,
        pt.atleast_2d(logp.astype("float64")),
        graph.labels,
        {column: own[..., examples, :] for column, own in columns.items()},
        values,
        [own for own in observed if np.array_equal(columns[own].ravel(), values)],
        max(part.entries.width for part in parts),
    )


def _only_compares(factor: Factor) -> bool:
    users = [
        own.owner
        for own in ancestors([factor.logp])
        if own.owner and set(own.owner.inputs) & set(factor.labels)
    ]
    return all(
        isinstance(getattr(node.op, "scalar_op", None), EQ | NEQ)
        and set(node.inputs) <= set(factor.labels)
        for node in users
    )
