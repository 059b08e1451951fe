"""One vector of labels: its prior, its slices, and each term on it with its kind."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.arrays import static_shape
from pymc_sbm.models.description.blocks import has_own_propensities, is_partly_observed
from pymc_sbm.models.description.factors import Factor, factors_of
from pymc_sbm.models.distributions.dynamic.paths import MarkovLabelsRV
from pymc_sbm.models.distributions.dynamic.snapshots import SnapshotsRV
from pymc_sbm.models.distributions.networks.block_likelihood import EdgesRV
from pymc_sbm.models.distributions.networks.logit import BlockLogitRV
from pymc_sbm.models.distributions.networks.regression import RegressionRV
from pymc_sbm.models.distributions.partitions.gibbs_type import PartitionRV
from pymc_sbm.models.graph.inspection import children, inputs_of, random_parents
from pymc_sbm.models.terms.base import Term
from pymc_sbm.models.terms.covariates import CovariateRV
from pymc_sbm.networks.timeline import Slice


class Kind(Enum):
    """Of a term."""

    BLOCKS = auto()  # a network or its weights, with the parameters of blocks integrated out
    COVARIATE = auto()  # data of nodes, with the parameters of communities integrated out
    LOGIT = auto()  # CALF-SBM's regression
    OVERLAP = auto()  # an edge partition model's network, which sees no labels
    SNAPSHOTS = auto()  # a network for each slice
    NODES = auto()  # any other sum over nodes
    PAIRS = auto()  # any other sum over pairs of nodes
    OTHER = auto()  # only the graph can evaluate it


@dataclass(frozen=True)
class LabelVariable:
    prior: Variable
    n_labels: int  # 0 where only the grouping means anything, or the prior is not known
    slices: list[Slice]
    terms: dict[Variable, Kind]
    factors: dict[Variable, list[Factor]]  # of the terms over nodes and over pairs

    def of(self, *kinds: Kind) -> list[Variable]:
        return [term for term, kind in self.terms.items() if kind in kinds]

    @property
    def layers(self) -> list[Variable]:
        return self.of(Kind.BLOCKS)

    @property
    def covariates(self) -> list[Variable]:
        return self.of(Kind.COVARIATE)

    @property
    def others(self) -> list[Variable]:
        """All that integrate nothing out."""
        return self.of(*set(Kind) - {Kind.BLOCKS, Kind.COVARIATE})

    def without(self, *kinds: Kind) -> "LabelVariable":
        return replace(self, terms={k: kind for k, kind in self.terms.items() if kind not in kinds})

    def unread(self, *kinds: Kind) -> "LabelVariable":
        """With the terms of these kinds left to the graph."""
        return replace(self, terms=self.terms | dict.fromkeys(self.of(*kinds), Kind.OTHER))


def has_fixed_labels(z: Variable) -> bool:
    """Whether it is a vector of PyMC's own, in which each node has its chance of each label."""
    return isinstance(getattr(z.owner, "op", None), pm.Categorical | pm.Bernoulli) and z.ndim == 1


def _count_labels(z: Variable) -> int:
    op = getattr(z.owner, "op", None)
    if isinstance(op, PartitionRV):
        labels = op.n_labels(*inputs_of(z)[1:])
        return 0 if labels is None else int(labels.data)
    if isinstance(op, MarkovLabelsRV):
        return op.k
    if not has_fixed_labels(z):
        return 0
    return 2 if isinstance(op, pm.Bernoulli) else static_shape([inputs_of(z)[0].shape[-1]])[0]


def _kind_of_ours(model: pm.Model, z: Variable, term: Variable, before: list[Variable]) -> Kind:
    op, (labels, *parameters) = term.owner.op, inputs_of(term)
    if term not in model.observed_RVs or labels is not z or z in random_parents(model, parameters):
        return Kind.OTHER
    if is_partly_observed(term) and not has_own_propensities(model, term):
        return Kind.OTHER
    if isinstance(op, RegressionRV):  # the kernels hold one set of covariates
        earlier = (rv.owner.op for rv in before if isinstance(rv.owner.op, RegressionRV))
        if any(other.covariates is not op.covariates for other in earlier):
            return Kind.OTHER
    return next((kind for ours, kind in _OURS.items() if isinstance(op, ours)), Kind.OTHER)


_OURS = {
    EdgesRV: Kind.BLOCKS,
    CovariateRV: Kind.COVARIATE,
    BlockLogitRV: Kind.LOGIT,
    SnapshotsRV: Kind.SNAPSHOTS,
}


def read_labels(model: pm.Model, z: Variable) -> LabelVariable:
    op, terms = getattr(z.owner, "op", None), dict.fromkeys(children(model, z), Kind.OTHER)
    slices = op.timeline.slices if isinstance(op, MarkovLabelsRV) else [Slice(slice(None), None)]
    found = LabelVariable(z, _count_labels(z), slices, terms, {})
    ours = [term for term in terms if isinstance(getattr(term.owner, "op", None), Term)]
    for term in ours:
        terms[term] = _kind_of_ours(model, z, term, found.layers)
    if not (isinstance(op, PartitionRV) or has_fixed_labels(z)) or found.of(Kind.LOGIT):
        return found
    for term in (term for term in terms if term not in ours):
        if (factors := factors_of(model, z, found.n_labels, term)) is None:
            continue
        if len(factors[0].ends) < 2:
            kind = Kind.NODES if found.n_labels else Kind.OTHER
        else:  # beside a network of ours, a potential on a few pairs would cost a compilation
            kind = Kind.OTHER if found.layers and term in model.potentials else Kind.PAIRS
        terms[term], found.factors[term] = kind, factors
    return found
