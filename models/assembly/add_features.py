"""The term for sparse features that BCDC adds, with its defaults."""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.arrays import NUMPY, log_rising
from pymc_sbm.models.assembly.hyperparameters import hyperparameter
from pymc_sbm.models.distributions.covariates.multinomial import (
    BlockMultinomial,
    concentration_prior,
)
from pymc_sbm.models.graph.recipe import edited, note, remember
from pymc_sbm.networks.errors import counted, require_positive
from pymc_sbm.networks.features import Features, damped, features_of
from pymc_sbm.networks.network import Network

# The words of a text are not independent. So a node's first feature counts in full and the others
# half, and the mean node has the weight of at most so many.
_LONGEST = 50
_CONCENTRATIONS = np.geomspace(1, 1e8, 41)


def add_features(z: Variable, net: Network, given: Any) -> None:
    model, features = pm.Model.get_context(), features_of(net, given)
    remember(model, features=features)
    described = np.bincount(features.table[:, 0], minlength=net.n_nodes) > 0
    sides = np.bincount(net.sides, described) > 0  # one of two may have no features at all
    if lacking := int((~described & sides[net.sides]).sum()):
        note(model, f"{counted(lacking, 'node')} without features, placed by the rest alone")
    nodes, columns, counts = features.table.T
    shares = np.bincount(columns, counts) / counts.sum()
    damping = shares * _number("node_concentration", _node_concentration(features, shares))
    fresh = damped(counts, damping[columns])
    if fresh.sum() < counts.sum():
        note(
            model,
            "nodes repeat their features more than chance would, so the "
            f"{counts.sum():,} occurrences count as {fresh.sum():,}",
        )
    features = replace(features, table=np.column_stack([nodes, columns, fresh]))
    length = fresh.sum() / described.sum()
    weight = _number("feature_weight", min((1 + length) / 2, _LONGEST) / length)
    concentration = hyperparameter("feature_concentration", concentration_prior(features))
    term = BlockMultinomial("features", z, concentration, weight, observed=features)
    term.owner.op.damping = damping


def _number(name: str, usual: float) -> float:
    """One that `edit` may change, but that no prior can stand for."""
    return require_positive(name, edited(name, float(usual), None))


def _node_concentration(features: Features, shares: np.ndarray) -> float:
    """The likeliest, if every node had Dirichlet frequencies of its own. Left undamped, the
    repeats that this measures would make each long text a community."""
    nodes, columns, counts = features.table.T
    keys, times = np.unique(counts * len(shares) + columns, return_counts=True)
    (distinct, own), lengths = np.divmod(keys, len(shares)), np.bincount(nodes, counts)
    likelihoods = [
        times @ log_rising(NUMPY, s * shares[own], distinct) - log_rising(NUMPY, s, lengths).sum()
        for s in _CONCENTRATIONS
    ]
    # Where the data cannot tell, as with one feature a node, nothing is damped.
    return _CONCENTRATIONS[np.flatnonzero(likelihoods >= np.max(likelihoods) - 0.5)[-1]]
