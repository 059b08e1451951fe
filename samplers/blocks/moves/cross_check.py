"""Compare the kernels with the graph, where they follow a reading of it or a user's formulas."""

import numpy as np
import pymc as pm

from pymc_sbm.models.arrays import NUMPY
from pymc_sbm.models.description.labels import Kind, LabelVariable
from pymc_sbm.models.graph.inspection import PointFunction
from pymc_sbm.models.graph.starts import jittered
from pymc_sbm.samplers.blocks.kernels.recount import first_appearance
from pymc_sbm.samplers.blocks.moves.general_path import options_of
from pymc_sbm.samplers.blocks.moves.pair_table import PairTable
from pymc_sbm.samplers.blocks.posterior.partition import Partition

_ROUNDS, _NODES = 4, 2
_IMPOSSIBLE = 1e6  # nats; the table of nodes by labels has a floor


def agrees_with_graph(
    model: pm.Model, terms: LabelVariable, partition: Partition, pairs: PairTable | None
) -> bool:
    """Whether moves of a few nodes change the kernels' score as they change the logp. Our own
    distributions are held to that by the tests, so a model of those alone is spared the time."""
    reader, z, known = partition.reader, terms.prior, terms.layers + terms.covariates
    tabled = terms.of(Kind.NODES, Kind.PAIRS)
    free = np.flatnonzero(~partition.target.frozen)
    are_ours = all(type(rv.owner.op).__module__.startswith("pymc_sbm.") for rv in [z, *known])
    if (are_ours and not tabled) or not len(free):
        return True
    completed = [terms.layers[layer] for layer in reader.completions]
    compared = [term for term in [z, *known, *tabled] if term not in completed]
    function = PointFunction(model, [model.logp(compared)], "FAST_COMPILE")
    key, point = model.rvs_to_values[z].name, model.initial_point(random_seed=0)

    def logp(labels: np.ndarray) -> float:
        with np.errstate(all="ignore"):
            total = float(function({**point, key: labels})[0])
        for own in reader.completions.values():
            total += own.whole.log_likelihood(NUMPY, labels, own.table, *own.reader(point)[1:4])
        return -np.inf if np.isnan(total) else total

    def numbered(labels: np.ndarray) -> np.ndarray:
        return labels if partition.target.n_labels else first_appearance(labels)

    if pairs:  # at their first values, parameters often treat all labels alike
        point = jittered(point, np.random.default_rng(0))
    partition.read(point)
    labels, rng = point[key].astype(np.int64), np.random.default_rng(0)
    for _ in range(_ROUNDS):
        partition.load(labels)
        for node in rng.choice(free, _NODES):
            options, weights = options_of(partition, node, labels)
            moved, graph, kernel = labels.copy(), [], []
            # The last option is an empty community, if one is left.
            for index in (int(rng.integers(len(options))), 0, -1):
                moved[node] = options[index]
                graph.append(logp(numbered(moved)))
                kernel.append(weights[index] + (pairs.logp(point, moved) if pairs else 0))
            if not _same_changes(np.array(graph), np.array(kernel)):
                return False
        for side in partition.sides:
            if len(nodes := free[(side.start <= free) & (free < side.stop)]):
                partition.load(labels)
                labels[nodes] = rng.choice(options_of(partition, nodes[0], labels)[0], len(nodes))
                labels = numbered(labels)
    return True


def _same_changes(graph: np.ndarray, kernel: np.ndarray) -> bool:
    if not np.isfinite(top := graph.max()):
        return True  # another node is where it cannot be
    expected, found = (np.maximum(own - own.max(), -_IMPOSSIBLE) for own in (graph, kernel))
    return np.allclose(found, expected, rtol=1e-6, atol=1e-4 + 1e-9 * abs(top))
