"""Terms on fixed labels that factor over the nodes, as one table of nodes by labels.

``pm.Normal("y", mu[z], 1, observed=y)`` is one. Whether a term factors is read from the structure
of its logp: an axis that runs over nodes is followed from z, through operations that keep the
entries along it apart.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import constant_fold
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors
from pytensor.raise_op import CheckAndRaise
from pytensor.scalar import Add, Mul, Neg, Sub
from pytensor.tensor.basic import Alloc, Join, MakeVector, ScalarFromTensor
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise
from pytensor.tensor.math import All, Dot, Sum
from pytensor.tensor.shape import Shape, Shape_i, SpecifyShape
from pytensor.tensor.special import LogSoftmax, Softmax

from pymc_sbm.models.graph.inspection import Point, PointFunction
from pymc_sbm.models.graph.pytensor_internals import indices_of

# Stands for an impossible label. Sums over a community must stay finite, to be taken apart again.
_FLOOR = -1e7


class _DoesNotFactor(Exception):
    pass


class Along(NamedTuple):
    """Entry i along this axis depends on the label of ``nodes[i]``, and on no other."""

    axis: int
    nodes: np.ndarray


def _fixed(index: Variable) -> np.ndarray:
    if any(not v.owner and not isinstance(v, Constant) for v in ancestors([index])):
        (index,) = constant_fold([index], raise_not_constant=False)
        if isinstance(index, Variable):
            raise _DoesNotFactor
        return np.asarray(index)
    return pt.as_tensor(index).eval(mode="FAST_COMPILE")


def _agreed(found: Sequence[Along]) -> Along:
    if any(a.axis != found[0].axis or not np.array_equal(a.nodes, found[0].nodes) for a in found):
        raise _DoesNotFactor
    return found[0]


class _Tracer:
    def __init__(self, known: dict[Variable, Along | None]) -> None:
        self.known = known
        self.conditions: list[Variable] = []

    def along(self, variable: Variable) -> Along | None:
        """None if the variable does not depend on the labels."""
        if variable not in self.known:
            self.known[variable] = self._follow(variable) if variable.owner else None
        return self.known[variable]

    def _follow(self, variable: Variable) -> Along | None:
        node, op = variable.owner, variable.owner.op
        if isinstance(op, Shape | Shape_i):
            self.along(node.inputs[0])  # what keeps the nodes apart has a shape that is fixed
            return None
        if isinstance(op, CheckAndRaise):
            self.conditions += node.inputs[1:]
            return self.along(node.inputs[0])
        inputs = [self.along(value) for value in node.inputs]
        if not (found := [along for along in inputs if along]):
            return None
        if isinstance(op, Elemwise | SpecifyShape):
            return _agreed(found)
        if (indices := indices_of(node)) is not None:
            return self._index(node, indices)
        if isinstance(op, OpFromGraph):
            tracer = _Tracer(dict(zip(op.inner_inputs, inputs)))
            along = tracer.along(op.inner_outputs[variable.index])
            if tracer.conditions:
                raise _DoesNotFactor
            return along
        axis, nodes = _agreed(found)
        if (moved := _new_axis(node, axis, inputs)) is None:
            raise _DoesNotFactor
        return Along(moved, nodes)

    def _index(self, node: Apply, indices: list[Variable | slice]) -> Along:
        """For arrays that index the leading axes; whatever follows must be slices or numbers."""
        source = self.along(node.inputs[0])
        arrays = [i for i in indices if not isinstance(i, slice) and pt.as_tensor(i).ndim]
        places = [place for place, i in enumerate(indices) if not isinstance(i, slice)]
        ndim = max((1 if i.dtype == "bool" else i.ndim for i in arrays), default=0)
        if arrays and places != list(range(places[0], places[-1] + 1)):
            raise _DoesNotFactor
        if any(i.dtype == "bool" and (i.ndim > 1 or self.along(i)) for i in arrays):
            raise _DoesNotFactor
        found = [
            Along(places[0] + ndim - i.ndim + along.axis, along.nodes)
            for i in arrays
            if (along := self.along(i))
        ]
        if source:
            own = indices[source.axis] if source.axis < len(indices) else slice(None)
            if isinstance(own, slice):
                ends = [e if e is None else int(_fixed(pt.as_tensor(e))) for e in _ends(own)]
                before = sum(place < source.axis for place in places)
                axis = source.axis - before + ndim * bool(before)
                found.append(Along(axis, source.nodes[slice(*ends)]))
            else:
                chosen = source.nodes[_fixed(own)]
                if chosen.size < 2 or chosen.size not in chosen.shape:
                    raise _DoesNotFactor
                axis = places[0] + ndim - chosen.ndim + chosen.shape.index(chosen.size)
                found.append(Along(axis, chosen.ravel()))
        return _agreed(found)

    def summands(self, total: Variable) -> Iterator[Variable]:
        """Arrays whose entries add up to those of `total`."""
        node = total.owner
        op, scalar = (node.op, getattr(node.op, "scalar_op", None)) if node else (None, None)
        if isinstance(op, Sum):
            yield from self.summands(node.inputs[0])
        elif total.ndim == 0 and isinstance(scalar, Add | Sub | Neg):
            for place, part in enumerate(node.inputs):
                minus = isinstance(scalar, Neg) or (isinstance(scalar, Sub) and place)
                yield from (-1.0 * own if minus else own for own in self.summands(part))
        elif total.ndim == 0 and isinstance(scalar, Mul):
            *factors, last = sorted(node.inputs, key=self._uses_labels)
            if any(map(self._uses_labels, factors)):
                raise _DoesNotFactor
            yield from (pt.mul(own, *factors) for own in self.summands(last))
        else:
            yield total

    def _uses_labels(self, variable: Variable) -> bool:
        return any(self.known.get(used) for used in ancestors([variable]))

    def requirements(self) -> Iterator[Variable]:
        """The logp's checks of its parameters, node by node."""
        for condition in self.conditions:  # following one may add others
            op = getattr(condition.owner, "op", None)
            if isinstance(op, All | MakeVector | ScalarFromTensor):
                self.conditions += condition.owner.inputs
            elif self.along(condition):
                yield condition


def _ends(part: slice) -> tuple:
    return part.start, part.stop, part.step


def _new_axis(node: Apply, axis: int, inputs: list[Along | None]) -> int | None:
    """Where an operation puts this axis, if it treats the entries along it separately."""
    op, ndim = node.op, node.inputs[0].ndim
    if isinstance(op, DimShuffle):
        return op.new_order.index(axis) if axis in op.new_order else None
    if isinstance(op, Alloc):
        return axis + node.outputs[0].ndim - ndim
    if isinstance(op, CAReduce | Softmax | LogSoftmax):
        mixed = np.arange(ndim) if op.axis is None else np.atleast_1d(op.axis) % ndim
        dropped = int((mixed < axis).sum()) if isinstance(op, CAReduce) else 0
        return None if axis in mixed else axis - dropped
    if isinstance(op, Blockwise) and axis < op.batch_ndim(node):
        return axis
    if isinstance(getattr(op, "core_op", op), Dot):
        return axis if axis == ndim - 2 and not inputs[1] else None
    if isinstance(op, Join):
        joined = op.axis if hasattr(op, "axis") else int(_fixed(node.inputs[0]))
        return axis if axis != joined % node.outputs[0].ndim else None
    return None


Part = tuple[Variable, np.ndarray]  # a vector of log weights, and the node of each


def _parts(model: pm.Model, z: Variable, n: int, term: Variable) -> list[Part]:
    tracer = _Tracer({model.rvs_to_values[z]: Along(0, np.arange(n))})
    (logp,) = model.logp([term], sum=False)
    if term is z:
        return [(logp, np.arange(n))]
    arrays = list(tracer.summands(logp))
    for array in arrays:
        tracer.along(array)
    arrays += [pt.switch(holds, 0.0, -np.inf) for holds in tracer.requirements()]
    parts = []
    for array in arrays:
        axis, nodes = tracer.along(array) or (None, np.zeros(1, int))
        summed = array.sum([other for other in range(array.ndim) if other != axis])
        parts.append((pt.atleast_1d(summed), nodes))
    return parts


def _unchecked(outputs: list[Variable]) -> list[Variable]:
    """A check on all nodes at once would let one node's impossible label spoil a whole column."""
    while checks := [
        v for v in ancestors(outputs) if v.owner and isinstance(v.owner.op, CheckAndRaise)
    ]:
        outputs = clone_replace(outputs, {checks[0]: checks[0].owner.inputs[0]})
    return outputs


class NodeTable:
    """Takes those of the terms that factor, and lists their `names`."""

    def __init__(
        self, model: pm.Model, z: Variable, terms: Sequence[Variable], n: int, n_labels: int
    ) -> None:
        self.key, self.shape = model.rvs_to_values[z].name, (n, n_labels)
        self.names: list[str] = []
        self._nodes: list[np.ndarray] = []
        vectors = []
        for term in terms:
            try:
                parts = _parts(model, z, n, term)
            except _DoesNotFactor:
                continue
            self.names.append(term.name)
            vectors += [vector for vector, _ in parts]
            self._nodes += [nodes for _, nodes in parts]
        if vectors:
            self._function = PointFunction(model, _unchecked(vectors))

    def __call__(self, point: Point) -> np.ndarray:
        n, n_labels = self.shape
        table = np.zeros(self.shape)
        with np.errstate(all="ignore"):
            for label in range(n_labels):
                vectors = self._function({**point, self.key: np.full(n, label)})
                for nodes, vector in zip(self._nodes, vectors):
                    table[:, label] += np.bincount(nodes, vector, n)
        return np.fmax(table, _FLOOR)
