"""The network that a likelihood of the user's own observes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.arrays import static_shape
from pymc_sbm.models.description.factors import Factor
from pymc_sbm.models.description.labels import LabelVariable
from pymc_sbm.models.distributions.networks.outcomes import COUNTS, LINKS, REALS, Outcome
from pymc_sbm.models.graph.inspection import observed_value
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.pairs import count_pairs, pair_keys, pairs_of, ranked_pairs, require_listable


class Dyads(NamedTuple):
    factor: Factor
    network: Network  # by position; a pair's weight is the sum of its values
    outcome: Outcome
    is_plain: bool  # whether each pair has one entry, with one value


def dyads_of(model: pm.Model, labels: LabelVariable, term: Variable) -> Dyads | None:
    """None for a term without observed values, such as a potential."""
    factor, z = labels.factors[term][0], labels.prior
    if factor.values is None:
        return None
    n, n_rows = static_shape([z.shape[0]])[0], getattr(z.owner.op, "n_rows", 0)
    values, per_entry = factor.values, observed_value(model, term).size // len(factor.rows)
    none = np.empty((0, 2), np.int64)
    blank = Network(pd.DataFrame(index=range(n)), none, none, n_rows=n_rows)
    is_pair = blank.are_pairs(*factor.ends)
    pairs = np.column_stack(factor.ends)[is_pair]
    counts = [len(pd.unique(pair_keys(pairs, n, directed))) for directed in (False, True)]
    directed = counts[0] < counts[1] and not n_rows
    require_listable(total := count_pairs(n, directed, n_rows))
    keys, places = np.unique(pair_keys(pairs, n, directed), return_inverse=True)
    totals = np.bincount(places, values[is_pair])
    every = pair_keys(
        ranked_pairs(np.arange(total * (total > len(keys))), n, directed, n_rows), n, directed
    )
    network = replace(
        blank,
        edges=pairs_of(keys[totals != 0], n),
        unobserved=pairs_of(np.setdiff1d(every, keys), n),
        weights=None if np.isin(totals, (0, 1)).all() else totals[totals != 0],
        directed=directed,
    )
    is_plain = per_entry == 1 and len(keys) == len(pairs)
    return Dyads(factor, network, _outcome(term, network, is_plain), is_plain)


def _outcome(term: Variable, network: Network, is_plain: bool) -> Outcome:
    """Ours give 0 a probability, which cannot be compared with a density there."""
    if not is_plain:
        return Outcome("several values for each pair", "float64")
    if "float" not in term.dtype:
        return LINKS if network.weights is None else COUNTS
    if network.n_edges == network.n_pairs or "hurdle" in type(term.owner.op).__name__.lower():
        return REALS
    return Outcome("real values with a density at 0", "float64")
