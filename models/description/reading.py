"""The one reading of a model that the steps, the starts, the results and the files share."""

from collections.abc import Callable
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors

from pymc_sbm.models.description import blocks, logit, time
from pymc_sbm.models.description.dyads import Dyads, dyads_of
from pymc_sbm.models.description.labels import Kind, LabelVariable, has_fixed_labels, read_labels
from pymc_sbm.models.description.overlap import Parts
from pymc_sbm.models.distributions.dynamic.snapshots import SnapshotsRV
from pymc_sbm.models.distributions.networks.bernoulli_poisson import BernoulliPoissonRV
from pymc_sbm.models.distributions.networks.edge_table import NetworkRV
from pymc_sbm.models.distributions.partitions.gibbs_type import PartitionRV
from pymc_sbm.models.distributions.partitions.priors import DirichletMultinomialRV
from pymc_sbm.models.graph.inspection import inputs_of, observed_value, random_parents
from pymc_sbm.models.graph.recipe import record_of
from pymc_sbm.models.terms.base import Term
from pymc_sbm.networks.errors import InputError, examples
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.timeline import Timeline


class Role(Enum):
    """The part that a free variable plays. Each has a step, and PyMC samples those without one."""

    LABELS = auto()
    BLOCK_PRIOR = auto()
    COVARIATE_SCALE = auto()
    FEATURE_CONCENTRATION = auto()
    PROPENSITY = auto()
    EXTRA_COUNTS = auto()
    PAIR_EFFECT = auto()
    WEIGHT_PARAMETER = auto()
    LOGIT_LABELS = auto()
    LOGIT_COEFFICIENT = auto()
    OVERLAP = auto()
    PATHS = auto()
    OWN_PARAMETER = auto()  # any continuous variable beside a term of the user's own over pairs


_OF_BLOCKS: dict[Role, Callable[[pm.Model, Variable], Any]] = {
    Role.COVARIATE_SCALE: blocks.is_covariate_scale,
    Role.FEATURE_CONCENTRATION: blocks.is_feature_concentration,
    Role.PROPENSITY: lambda model, rv: rv in blocks.explicit_propensities(model),
    Role.PAIR_EFFECT: blocks.is_pair_effect,  # before the next, since times of contact are both
    Role.EXTRA_COUNTS: blocks.are_free_counts,
    Role.WEIGHT_PARAMETER: lambda model, rv: blocks.weights_using(model, rv) is not None,
    Role.BLOCK_PRIOR: blocks.is_block_prior,
}


def describe(model: pm.Model) -> "Description":
    """The same description for as long as the model's variables and data stay the same."""
    record = record_of(model)
    state = [*model.basic_RVs, *model.potentials, *model.deterministics]
    state += [own.get_value(borrow=True) for own in model.data_vars if hasattr(own, "get_value")]
    found = record.description
    if not isinstance(found, Description) or list(map(id, found.state)) != list(map(id, state)):
        found = record.description = Description(model, state)
    return found


class Description:
    """What a model holds. Each part is read when it is first asked for, and then kept."""

    def __init__(self, model: pm.Model, state: list[Any]) -> None:
        self.model, self.state = model, state
        self._labels: dict[Variable, LabelVariable] = {}
        self._roles: dict[Variable, Role | None] = {}
        self._networks: dict[Variable, Network] = {}

    def _observed(self, kind: type) -> list[Variable]:
        return [rv for rv in self.model.observed_RVs if isinstance(rv.owner.op, kind)]

    def labels_in(self, z: Variable) -> LabelVariable:
        if z not in self._labels:
            self._labels[z] = read_labels(self.model, z)
        return self._labels[z]

    @cached_property
    def label_variables(self) -> list[LabelVariable]:
        """The free vectors that say who is with whom, as a mixture's indicators do not."""
        vectors = (rv for rv in self.model.free_RVs if rv.ndim == 1 and "int" in rv.dtype)
        return [
            own
            for own in map(self.labels_in, vectors)
            if isinstance(own.prior.owner.op, PartitionRV)
            or own.of(*set(Kind) - {Kind.NODES, Kind.OTHER})
        ]

    @cached_property
    def labels(self) -> LabelVariable:
        """Those that hold each node's community, in a model that has one such vector."""
        model, found = self.model, [own.prior for own in self.label_variables]
        if len(found) > 1:
            raise InputError(
                f"The model has several vectors of labels ({examples(z.name for z in found)}), and "
                "a fit describes one. Sample it with pm.sample, and summarise each with "
                "sbm.diagnostics.point_estimate(idata.posterior[name])."
            )
        z = model.named_vars.get("z")
        if z in model.free_RVs or (z in model.deterministics and random_parents(model, [z])):
            found.insert(len(found) * (z in model.free_RVs), z)
        found = [z for z in found if z.ndim == 1 and "int" in z.dtype]
        if not found:
            used = random_parents(model, self.networks[0].owner.inputs)
            found = [z for z in model.free_RVs if z in used and z.ndim == 1 and "int" in z.dtype]
        if not found:
            raise InputError(
                "The model has no community labels to infer. Name them 'z'; if they are fixed, use "
                "pm.sample."
            )
        return self.labels_in(found[0])

    @cached_property
    def likelihood(self) -> Kind:
        """That of the first observed network, which decides the model's family."""
        if self.snapshots is not None:
            return Kind.SNAPSHOTS
        if not self._on_networks and any(own.of(Kind.PAIRS) for own in self.label_variables):
            return Kind.PAIRS
        if isinstance(self.networks[0].owner.op, BernoulliPoissonRV):
            return Kind.OVERLAP
        kind = self.labels.terms.get(self.networks[0], Kind.OTHER)
        is_swept = kind is not Kind.LOGIT or self.role_of(self.labels.prior) is Role.LOGIT_LABELS
        return kind if is_swept else Kind.OTHER

    @cached_property
    def _on_networks(self) -> list[Variable]:
        """In the order in which they were made, which `pm.do` and `pm.observe` do not keep."""
        return sorted(self._observed(NetworkRV), key=lambda rv: rv.owner.op.serial)

    @cached_property
    def networks(self) -> list[Variable]:
        """Our terms that say which pairs are linked."""
        if found := [rv for rv in self._on_networks if rv.owner.op.is_of_links]:
            return found
        if self.snapshots is not None:
            raise InputError(
                "This takes a model of one network, and was given one of change over time. Fit the "
                "network of one time, such as sbm.mfm(nets[time])."
            )
        if any(own.of(Kind.PAIRS) for own in self.label_variables):
            raise InputError(
                "This takes a model with one of our likelihoods, such as sbm.mfm(net), and was "
                "given one with a likelihood of your own. Its parameters are in fit.idata."
            )
        raise InputError(
            "The model observes no network. Add a term such as sbm.BlockBernoulli('edges', z, "
            "observed=net), or one of your own in which each value sees one vector of labels only "
            "as z[i] and z[j]. Or sample it with pm.sample."
        )

    @cached_property
    def weights(self) -> dict[Variable, Variable]:
        """The terms that describe only weights, each with the latest term for the same links."""
        model, found = self.model, {}
        earlier: list[Variable] = []
        for rv in self._on_networks:
            if rv.owner.op.is_of_links:
                earlier.insert(0, rv)
                continue
            ends = observed_value(model, rv)[:, :2]
            alike = (x for x in earlier if np.array_equal(observed_value(model, x)[:, :2], ends))
            if (links := next(alike, None)) is None:
                raise InputError(
                    f"{rv.name!r} describes weights, and no term before it describes the same "
                    "links. Add one, such as sbm.BlockBernoulli('edges', z, observed=net)."
                )
            if links.owner.op.models_weights:
                raise InputError(
                    f"{links.name!r} and {rv.name!r} both describe the weights, which would count "
                    "twice. Use BlockBernoulli, or BlockDegreeCorrected with counts=False."
                )
            found[rv] = links
        return found

    def weights_of(self, links: Variable) -> list[Variable]:
        """The terms that describe the weights of these links."""
        return [rv for rv, own in self.weights.items() if own is links]

    @cached_property
    def own_networks(self) -> dict[Variable, Dyads]:
        """The observed terms of the user's own over pairs."""
        return {
            term: dyads
            for labels in self.label_variables
            for term in labels.of(Kind.PAIRS)
            if (dyads := dyads_of(self.model, labels, term))
        }

    def network_in(self, term: Variable) -> Network:
        """What one of our terms observes, with its weights."""
        if term not in self._networks:
            rv = next(iter(self.weights_of(term)), term)
            self._networks[term] = rv.owner.op.network_in(observed_value(self.model, rv), rv.name)
        return self._networks[term]

    @property
    def network(self) -> Network:
        """The first that is observed. Over time, every node and every pair that was ever linked."""
        if self.timeline:
            return self.timeline.summed
        if self.likelihood is not Kind.PAIRS:
            return self.network_in(self.networks[0])
        if not self.own_networks:
            raise InputError(
                f"{self.labels.of(Kind.PAIRS)[0].name!r} has no observed value for each pair, so "
                "the network is not known. Give it: sbm.fit(model, network=net)."
            )
        return next(iter(self.own_networks.values())).network

    @cached_property
    def snapshots(self) -> Variable | None:
        """The networks at several times, if the model is of those."""
        return next(iter(self._observed(SnapshotsRV)), None)

    @property
    def timeline(self) -> Timeline | None:
        return None if self.snapshots is None else self.snapshots.owner.op.timeline

    @cached_property
    def paths(self) -> time.Paths:
        return time.read_paths(self.model, self.snapshots)

    @cached_property
    def regression(self) -> logit.Layout | None:
        return logit.layout_of(self.model)

    @cached_property
    def overlap(self) -> Parts:
        """It refuses an edge partition model that its step could not sample."""
        return Parts(self.model)

    def role_of(self, rv: Variable) -> Role | None:
        if rv not in self._roles:
            self._roles[rv] = self._find_role(rv) if rv in self.model.free_RVs else None
        return self._roles[rv]

    def having(self, role: Role) -> list[Variable]:
        return [rv for rv in self.model.free_RVs if self.role_of(rv) is role]

    def _find_role(self, rv: Variable) -> Role | None:
        model, op = self.model, rv.owner.op
        if rv in self.paths.drawn.values() or rv in self.paths.hyperparameters:
            return Role.PATHS
        if self._is_part_of_overlap(rv):
            return Role.OVERLAP
        if isinstance(op, PartitionRV) or has_fixed_labels(rv):
            own = self.labels_in(rv)
            if own.of(Kind.LOGIT) and isinstance(op, pm.Categorical | DirichletMultinomialRV):
                return Role.LOGIT_LABELS
            is_ours = isinstance(op, PartitionRV) or own.of(Kind.BLOCKS, Kind.COVARIATE, Kind.PAIRS)
            return Role.LABELS if is_ours else None
        if self._observed(Term):
            for role, plays in _OF_BLOCKS.items():
                if plays(model, rv):
                    return role
            if self.regression and logit.is_coefficient(model, rv, self.regression):
                return Role.LOGIT_COEFFICIENT
        if "float" in rv.dtype and any(own.of(Kind.PAIRS) for own in self.label_variables):
            return Role.OWN_PARAMETER
        return None

    def _is_part_of_overlap(self, rv: Variable) -> bool:
        terms = self._observed(BernoulliPoissonRV)
        if rv not in ancestors(terms):
            return False
        try:
            return rv in self.overlap.roles.values()
        except InputError:
            # Any other step would go astray on these, unless the user has chosen it.
            is_usual = isinstance(rv.owner.op, pm.Gamma | pm.Beta | pm.Bernoulli)
            if is_usual or any(rv is inputs_of(term)[0] for term in terms):
                raise
            return False
