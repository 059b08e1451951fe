"""Rewrite an array of a graph as a formula for single entries, which shows whose labels each sees.

`Entries.at` pushes coordinates down through the operations, until they reach data, parameters or
the labels. Whatever then differs between entries is a *column*. Coordinates and results broadcast
from the right. Their last axis runs over combinations of labels, the one before it over entries,
and any others over what is being summed.
"""

from collections.abc import Sequence
from enum import IntEnum
from math import prod
from typing import Any, TypeAlias

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import constant_fold
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import ViewOp
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.basic import Alloc, Join, MakeVector, ScalarFromTensor, TensorFromScalar
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise
from pytensor.tensor.math import Dot
from pytensor.tensor.shape import Reshape, Shape, Shape_i, SpecifyShape
from pytensor.tensor.special import LogSoftmax, Softmax

from pymc_sbm.models.graph.pytensor_internals import indices_of
from pymc_sbm.networks.errors import InputError

Array: TypeAlias = Any  # of NumPy where its values are known, and otherwise of PyTensor
_ZERO = np.zeros((), np.int64)
_MOST_SUMMED = 200_000_000  # entries, times the terms of a sum in each
_PASSING = SpecifyShape, ViewOp, CheckAndRaise, ScalarFromTensor, TensorFromScalar


class DoesNotFactor(Exception):
    """An entry sees more than two labels, or the graph has an operation that hides how many."""


class Varies(IntEnum):
    NEVER, WITH_PARAMETERS, WITH_LABELS = range(3)


class Graph:
    """The logp of one term: what each part of it varies with, and its shape."""

    def __init__(self, model: pm.Model, z: Variable, n_labels: int, term: Variable) -> None:
        self.model, self.z, self.n_labels = model, model.rvs_to_values[z], n_labels
        (self.logp,) = model.logp([term], sum=False)
        self.observed = model.rvs_to_values[term] if term in model.observed_RVs else None
        self.labels = pt.lmatrix("first_label"), pt.lmatrix("second_label")
        self._varies: dict[Variable, Varies] = {self.z: Varies.WITH_LABELS}
        if self.observed is not None:  # so that other values can be put in its place
            self._varies[self.observed] = Varies.WITH_PARAMETERS
        self._values: dict[Variable, Any] = {}
        self._shapes: dict[Variable, tuple[int, ...]] = {}
        self._expanded: dict[Variable, Variable | None] = {}

    def varies(self, variable: Variable) -> Varies:
        if variable not in self._varies:
            if node := variable.owner:
                found = max(map(self.varies, node.inputs), default=Varies.NEVER)
                if isinstance(node.op, Shape | Shape_i) and self._has_shape(node.inputs[0]):
                    found = Varies.NEVER
            else:
                found = Varies(not isinstance(variable, Constant | SharedVariable))
            self._varies[variable] = found
        return self._varies[variable]

    def value(self, variable: Variable) -> Any:
        """Of what never varies, or of the observed values. `pm.Data` counts as it is now."""
        if variable not in self._values:
            node = variable.owner
            if node is None:
                found = variable.data if isinstance(variable, Constant) else variable.get_value()
            elif isinstance(node.op, Shape | Shape_i):
                found = np.array(self.shape(node.inputs[0]), np.int64)[getattr(node.op, "i", ...)]
            else:
                outputs: list[list[Any]] = [[None] for _ in node.outputs]
                node.op.perform(node, [self.value(own) for own in node.inputs], outputs)
                found = outputs[variable.index][0]
            self._values[variable] = found
        return self._values[variable]

    def fixed(self, value: Any) -> Any:
        if not isinstance(value, Variable):
            return value
        if self.varies(value):
            raise DoesNotFactor
        return self.value(value)

    def _has_shape(self, variable: Variable) -> bool:
        try:
            self.shape(variable)
        except DoesNotFactor:
            return False
        return True

    def shape(self, variable: Variable) -> tuple[int, ...]:
        if None not in (known := getattr(variable.type, "shape", ())):
            return known
        if variable not in self._shapes:
            roots = [own for own in ancestors([variable]) if own.owner is None]
            sized = {own: self._sized(own) for own in roots if not isinstance(own, Constant)}
            shape = clone_replace(variable.shape, sized, rebuild_strict=False)
            (found,) = constant_fold([shape], raise_not_constant=False)
            if isinstance(found, Variable):  # as that of `pt.unique` does
                raise DoesNotFactor
            self._shapes[variable] = tuple(map(int, found))
        return self._shapes[variable]

    def _sized(self, root: Variable) -> Variable:
        if isinstance(root, SharedVariable):
            return pt.constant(root.get_value())
        if None in root.type.shape and root not in self._shapes:
            shapes = self.model.eval_rv_shapes()
            self._shapes |= {own: tuple(shapes[own.name]) for own in self.model.value_vars}
        return pt.tensor(dtype=root.dtype, shape=self.shape(root))

    def expanded(self, variable: Variable) -> Variable | None:
        """The same in simpler operations, for those that have such a form."""
        if variable not in self._expanded:
            self._expanded[variable] = _expanded(variable.owner, variable.index)
        return self._expanded[variable]


def _expanded(node: Apply, output: int) -> Variable | None:
    op, (x, *others) = node.op, node.inputs
    if isinstance(op, Softmax | LogSoftmax):
        lowered = x - x.max(op.axis, keepdims=True)
        logs = lowered - pt.log(pt.exp(lowered).sum(op.axis, keepdims=True))
        return pt.exp(logs) if isinstance(op, Softmax) else logs
    if isinstance(getattr(op, "core_op", op), Dot) and min(x.ndim, others[0].ndim) > 1:
        return (pt.expand_dims(x, -1) * pt.expand_dims(others[0], -3)).sum(-2)
    if isinstance(op, OpFromGraph):
        given = dict(zip(op.inner_inputs, node.inputs))
        return _rebuilt(op.inner_outputs[output], given)
    if isinstance(op, MakeVector):
        return pt.concatenate([pt.shape_padleft(own) for own in node.inputs] * 2)[: len(others) + 1]
    return None


def _rebuilt(variable: Variable, made: dict[Variable, Variable]) -> Variable:
    """From other inputs. PyTensor cannot clone the inner graph of an op."""
    if variable not in made and (node := variable.owner):
        inputs = [_rebuilt(own, made) for own in node.inputs]
        made |= dict(zip(node.outputs, node.op.make_node(*inputs).outputs))
    return made.get(variable, variable)


def _by_entry(array: Array) -> bool:
    return isinstance(array, np.ndarray) and array.ndim > 1 and array.shape[-2] > 1


class Entries:
    """Some entries of a graph's arrays."""

    def __init__(self, graph: Graph, count: int) -> None:
        self.graph, self.count = graph, count
        self.ends: list[np.ndarray] = []  # for each of `graph.labels`, the node of each entry
        self.columns: dict[Variable, np.ndarray] = {}
        self.observed: list[Variable] = []  # the columns that hold the observed values
        self.checks: list[Variable] = []  # what the graph requires of its parameters
        self.width = 1  # the most terms of a sum
        self._found: dict[tuple, tuple] = {}  # with the arrays whose ids are the keys

    def tensor(self, array: Array) -> Variable:
        if isinstance(array, Variable):
            return array
        if (key := (id(array),)) not in self._found:
            first = array[..., :1, :] if _by_entry(array) else array
            made = pt.constant(first) if (array == first).all() else self._column(array)
            self._found[key] = made, array
        return self._found[key][0]

    def _column(self, array: np.ndarray) -> Variable:
        column = pt.tensor(dtype=array.dtype.name, shape=(*array.shape[:-2], None, 1))
        self.columns[column] = np.broadcast_to(array, (*array.shape[:-2], self.count, 1))
        return column

    def at(self, variable: Variable, place: Sequence[Array]) -> Array:
        """``variable[place]``, as NumPy would index it."""
        place = _broadcast(place, getattr(variable.type, "shape", ()))
        if (key := (variable, *map(id, place))) not in self._found:
            self._found[key] = self._at(variable, place), place
        return self._found[key][0]

    def _at(self, variable: Variable, place: list[Array]) -> Array:
        graph, is_known = self.graph, not any(isinstance(own, Variable) for own in place)
        if variable is graph.z:
            return self._label(place[0])
        if variable is graph.observed and is_known:
            self.observed.append(self._column(np.atleast_2d(graph.value(variable)[tuple(place)])))
            return self.observed[-1]
        if graph.varies(variable) is Varies.WITH_LABELS:
            return self._through(variable, place)
        if graph.varies(variable) is Varies.NEVER:
            value = np.asarray(graph.value(variable))
            return np.asarray(value[tuple(place)]) if is_known else self._take(value, place)
        # An array as large as all entries may be made of a few parameters, and data that repeat.
        if variable.owner and any(map(_by_entry, place)):
            try:
                if prod(graph.shape(variable)) >= self.count:
                    return self._through(variable, place)
            except DoesNotFactor:
                pass
        return self._take(variable, place)

    def _label(self, nodes: Array) -> Variable:
        if isinstance(nodes, Variable):
            raise DoesNotFactor
        rows = np.atleast_2d(nodes).reshape(-1, np.atleast_2d(nodes).shape[-2])
        if (rows != rows[0]).any():
            raise DoesNotFactor
        own = np.broadcast_to(rows[0], self.count)
        for label, end in zip(self.graph.labels, self.ends):
            if np.array_equal(end, own):
                return label
        if len(self.ends) == len(self.graph.labels):
            raise DoesNotFactor
        self.ends.append(own)
        return self.graph.labels[len(self.ends) - 1]

    def _flat(self, place: Sequence[Array], shape: Sequence[int]) -> Array:
        steps = [own * prod(shape[axis + 1 :]) for axis, own in enumerate(place)]
        known = np.asarray(sum(own for own in steps if not isinstance(own, Variable)))
        rest = [own for own in steps if isinstance(own, Variable)]
        return sum(rest, self.tensor(known)) if rest else known

    def _take(self, array: Array, place: list[Array]) -> Variable:
        shape = self.graph.shape(array) if isinstance(array, Variable) else array.shape
        if not shape:
            return pt.as_tensor(array)
        flat = self.tensor(self._flat(place, shape))
        taken = pt.as_tensor(array).ravel()[flat.ravel()].reshape(flat.shape, ndim=flat.ndim)
        return pt.specify_shape(taken, flat.type.shape)

    def _through(self, variable: Variable, place: list[Array]) -> Array:
        node, op = variable.owner, variable.owner.op
        first = node.inputs[0]
        if isinstance(op, _PASSING):
            self.checks += node.inputs[1:] * isinstance(op, CheckAndRaise)
            return self.at(first, place)
        if isinstance(op, Elemwise):
            inputs = [self.tensor(self.at(own, place)) for own in node.inputs]
            return op.make_node(*inputs).outputs[variable.index]
        if isinstance(op, DimShuffle):
            moved = dict(zip(op.new_order, place))
            return self.at(first, [moved.get(axis, _ZERO) for axis in range(first.ndim)])
        if isinstance(op, Alloc):
            return self.at(first, place[variable.ndim - first.ndim :])
        if isinstance(op, Reshape):
            flat, shape = self._flat(place, self.graph.shape(variable)), self.graph.shape(first)
            return self.at(first, [flat // prod(shape[a + 1 :]) % n for a, n in enumerate(shape)])
        if (indices := indices_of(node)) is not None:
            return self.at(first, self._indexed(first, indices, place))
        if isinstance(op, Join):
            return self._joined(node, place)
        if isinstance(op, CAReduce):
            axes = sorted(
                {a % first.ndim for a in op.axis or range(first.ndim * (op.axis is None))}
            )
            kept = iter(place)
            inner = [_ZERO if axis in axes else next(kept) for axis in range(first.ndim)]
            whole = self._whole(first, inner, axes, _depth(place))
            return op.clone(axis=tuple(range(len(axes))))(whole) if axes else whole
        if (simpler := self.graph.expanded(variable)) is not None:
            return self.at(simpler, place)
        if isinstance(op, Blockwise):
            return self._blockwise(variable, place)
        raise DoesNotFactor

    def _whole(self, array: Variable, place: list[Array], axes: list[int], depth: int) -> Variable:
        """With all of these axes, which come first."""
        lengths = [self.graph.shape(array)[axis] for axis in axes]
        self.width = max(self.width, prod(lengths))
        if not 0 < prod(lengths) * self.count <= _MOST_SUMMED:
            raise DoesNotFactor
        grid = dict(zip(axes, np.indices((*lengths, *[1] * depth), sparse=True)))
        found = self.tensor(self.at(array, [grid.get(axis, own) for axis, own in enumerate(place)]))
        return pt.broadcast_arrays(found, pt.zeros((*lengths, *[1] * depth)))[0]

    def _indexed(self, source: Variable, indices: list[Any], place: list[Array]) -> list[Array]:
        """The place in `source` of a place in ``source[indices]``."""
        graph = self.graph
        plain: list[Any] = []
        for index in indices:
            if getattr(index, "dtype", None) == "bool":
                plain += map(pt.constant, np.nonzero(graph.fixed(index)))
            else:
                plain.append(index if isinstance(index, slice) else pt.as_tensor(index))
        plain += [slice(None)] * (source.ndim - len(plain))
        arrays = [axis for axis, own in enumerate(plain) if not isinstance(own, slice)]
        start = arrays[0] if arrays and arrays[-1] - arrays[0] < len(arrays) else 0
        stop = start + max((plain[axis].ndim for axis in arrays), default=0)
        sliced, found = iter(place[:start] + place[stop:]), []
        for index, length in zip(plain, graph.shape(source)):
            if isinstance(index, slice):
                ends = (graph.fixed(end) for end in (index.start, index.stop, index.step))
                first, _, step = slice(*ends).indices(length)
                own = next(sliced)
                found.append(own if (first, step) == (0, 1) else _plain(first + step * own))
            else:
                shared = _broadcast(place[stop - index.ndim : stop], graph.shape(index))
                found.append(self._within(self.at(index, shared), length))
        return found

    def _within(self, index: Array, length: int) -> Array:
        """Counted from the first."""
        if not isinstance(index, Variable):
            if index.min() < -length or index.max() >= length:
                raise DoesNotFactor
            return np.asarray(index.astype(np.int64) % length)
        if index not in self.graph.labels:
            return index.astype("int64") % length
        if length < self.graph.n_labels:
            raise InputError(
                f"{self.graph.z.name!r} takes {self.graph.n_labels} labels, but it indexes an "
                f"array with only {length} entries along that axis. Make them agree."
            )
        return index

    def _joined(self, node: Apply, place: list[Array]) -> Variable:
        parts = list(node.inputs)
        axis = node.op.axis if hasattr(node.op, "axis") else int(self.graph.fixed(parts.pop(0)))
        start, own, found = 0, place[axis], None
        for part in parts:
            length = self.graph.shape(part)[axis]
            if length and (isinstance(own, Variable) or ((own - start) // length == 0).any()):
                inner = list(place)
                inner[axis] = _plain((own - start).clip(0, length - 1))
                value = self.tensor(self.at(part, inner))
                is_here = self.tensor(_plain(own >= start))
                found = value if found is None else pt.switch(is_here, value, found)
            start += length
        return found

    def _blockwise(self, variable: Variable, place: list[Array]) -> Variable:
        node, depth = variable.owner, _depth(place)
        batch, inputs = node.op.batch_ndim(node), []
        for own in node.inputs:
            core = list(range(batch, own.ndim))
            whole = self._whole(own, [*place[:batch], *[_ZERO] * len(core)], core, depth)
            inputs.append(whole.transpose(np.roll(range(whole.ndim), -len(core)).tolist()))
        output = node.op.make_node(*inputs).outputs[variable.index]
        output = output.transpose(np.roll(range(output.ndim), -depth).tolist())
        lengths = self.graph.shape(variable)[batch:]
        for own, every in zip(place[batch:], np.indices((*lengths, *[1] * depth), sparse=True)):
            output = pt.switch(pt.eq(self.tensor(own), every), output, 0)
        return output.sum(list(range(len(lengths))))


def _broadcast(place: Sequence[Array], shape: Sequence[int | None]) -> list[Array]:
    return [_ZERO if length == 1 else own for length, own in zip(shape, place, strict=True)]


def _plain(array: Any) -> Array:
    return array if isinstance(array, Variable) else np.asarray(array)


def _depth(place: Sequence[Array]) -> int:
    return max([2, *(own.ndim for own in place)])
