"""The slower, exact path for terms on the labels that the kernels do not know."""

from collections.abc import Mapping, Sequence

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor.subtensor import AdvancedSubtensor, Subtensor
from scipy.special import logsumexp

from pymc_sbm.models.graph.inspection import Point, PointFunction, random_parents
from pymc_sbm.networks.errors import InputError
from pymc_sbm.samplers.blocks.kernels.gibbs import full_conditional
from pymc_sbm.samplers.blocks.kernels.recount import first_appearance
from pymc_sbm.samplers.blocks.kernels.state import NO_TABLE
from pymc_sbm.samplers.blocks.posterior.partition import Partition

_WORK = 5_000  # of one evaluation through PyTensor


class FurtherTerms:
    """Terms on the labels beside those of the `Partition`."""

    def logp(self, point: Point, labels: np.ndarray) -> float:
        raise NotImplementedError

    def sweep(self, partition: Partition, point: Point, rng: np.random.Generator) -> None:
        raise NotImplementedError

    def weigh(
        self, partition: Partition, point: Point, node: int, labels: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The labels that a node can take, and their log weights under all terms."""
        (options, weights), moved = options_of(partition, node, labels), labels.copy()
        for i, option in enumerate(options):
            moved[node] = option
            weights[i] += self.logp(point, moved)
        return options, weights

    def split_merge(
        self, partition: Partition, point: Point, attempts: int, rng: np.random.Generator
    ) -> int:
        """Each move that the kernel accepts faces a second test, on these terms alone."""
        labels, accepted = partition.labels(), 0
        current = self.logp(point, labels)
        for _ in range(attempts):
            if partition.split_merge(1, rng):
                proposed = self.logp(point, partition.labels())
                if proposed + rng.exponential() > current:
                    labels, current, accepted = partition.labels(), proposed, accepted + 1
                partition.load(labels)
        return accepted


class OtherTerms(FurtherTerms):
    """Evaluates the unknown terms through PyTensor, once for every option of every node."""

    def __init__(
        self, model: pm.Model, z: Variable, terms: Sequence[Variable], labelled: bool
    ) -> None:
        self.names = [term.name for term in terms]
        self.key, self.labelled = model.rvs_to_values[z].name, labelled
        if not labelled:
            for term in terms:
                if _indexes_by_label(model, z, term):
                    raise self._refusal(term.name)
        self._logps = PointFunction(model, [logp.sum() for logp in model.logp(terms, sum=False)])
        if not labelled:
            self._probe(model.initial_point(random_seed=0))

    def _refusal(self, name: str) -> InputError:
        return InputError(
            f"{name!r} depends on the values of the labels in {self.key!r}, but under this prior "
            "only the grouping means anything. Compare labels with each other, as in "
            "pt.eq(z[i], z[j]), or use sbm.DirichletMultinomial, whose labels are fixed."
        )

    def _each(self, point: Mapping[str, np.ndarray], labels: np.ndarray) -> np.ndarray:
        return np.array(self._logps({**point, self.key: labels}))

    def logp(self, point: Point, labels: np.ndarray) -> float:
        total = self._each(point, labels if self.labelled else first_appearance(labels)).sum()
        return -np.inf if np.isnan(total) else float(total)

    def _probe(self, point: Point) -> None:
        rng, n = np.random.default_rng(0), len(point[self.key])
        for k in (2, 2, 3, 3, 5, 9, 20):
            self.require_invariance(point, first_appearance(rng.integers(k, size=n)), rng)

    def require_invariance(
        self, point: Point, labels: np.ndarray, rng: np.random.Generator
    ) -> None:
        k = labels.max() + 1
        try:
            original = self._each(point, labels)
            for renaming in (np.roll(np.arange(k), 1), rng.permutation(k)):
                same = np.isclose(self._each(point, renaming[labels]), original, equal_nan=True)
                if not same.all():
                    raise self._refusal(self.names[same.argmin()])
        except IndexError as error:
            raise self._refusal(" or ".join(self.names)) from error

    def sweep(self, partition: Partition, point: Point, rng: np.random.Generator) -> None:
        """Gibbs updates whose weights are the kernel's, times the unknown terms."""
        labels = partition.labels()
        partition.state.work[0] += _WORK * partition.n * (partition.count + 1)
        if not self.labelled:
            self.require_invariance(point, labels, rng)
        for node in np.flatnonzero(~partition.target.frozen).tolist():
            options, weights = self.weigh(partition, point, node, labels)
            old = labels[node]
            if np.isneginf(weights).all():
                # The chain began where a constraint fails. Wander until it holds.
                weights[:] = 0
            labels[node] = options[np.argmax(weights + rng.gumbel(size=len(weights)))]
            if labels[node] != old:
                labels = labels if self.labelled else first_appearance(labels)
                partition.load(labels)


def options_of(
    partition: Partition, node: int, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The labels that a node can take, and their log weights under the known terms."""
    state, n_labels = partition.state, partition.target.n_labels
    count = full_conditional(partition.target, state, node)
    names = np.full(count, labels.max() + 1)
    names[state.z] = labels
    weights = state.weights[:count].copy()
    rows, row_labels = partition.target.n_rows, partition.target.row_labels
    second = 0 < rows <= node
    if not n_labels:
        near = ~np.isin(names, labels[:rows] if second else labels[rows or partition.n :])
        return names[near], weights[near]
    new = state.z[node] if state.sizes[state.z[node]] == 1 else count - 1
    used = np.delete(names, new)
    own = np.arange(row_labels, n_labels) if second else np.arange(row_labels or n_labels)
    unused, near = np.setdiff1d(own, used), np.isin(used, own)
    share, table = np.zeros(len(unused)), partition.target.table
    if table != NO_TABLE:
        share = partition.target.features[node, table + unused]
    share = share + weights[new] - (logsumexp(share) if len(unused) else 0)
    return np.append(used[near], unused), np.append(np.delete(weights, new)[near], share)


def _indexes_by_label(model: pm.Model, z: Variable, term: Variable) -> bool:
    """Whether the term looks up labels in a table that was not itself built from them."""
    roots = term.owner.inputs if term in model.basic_RVs else [term]

    def is_labels(index: Variable) -> bool:
        while index is not z and index.owner and _only_rearranges(index.owner.op):
            index = index.owner.inputs[0]
        return index is z

    for variable in ancestors(roots, blockers=model.basic_RVs):
        if variable.owner and isinstance(variable.owner.op, Subtensor | AdvancedSubtensor):
            table, *indices = variable.owner.inputs
            if any(map(is_labels, indices)) and z not in random_parents(model, [table]):
                return True
    return False


def _only_rearranges(op: object) -> bool:
    return type(op).__name__ in ("Subtensor", "AdvancedSubtensor", "DimShuffle", "ScalarFromTensor")
