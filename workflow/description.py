"""What a fit needs to know of its model, in a form that a file can hold."""

from typing import NamedTuple

import pymc as pm

from pymc_sbm.models.arrays import static_shape
from pymc_sbm.models.distributions.networks.bernoulli_poisson import BernoulliPoissonRV
from pymc_sbm.models.distributions.networks.edge_table import EdgesRV
from pymc_sbm.models.graph.inspection import inputs_of, label_variable, network_variables
from pymc_sbm.models.distributions.networks.logit import BlockLogitRV
from pymc_sbm.models.distributions.networks.poisson import DegreeCorrectedRV
from pymc_sbm.models.graph.recipe import Recipe, notes_of, recipe_of
from pymc_sbm.samplers.blocks.dependents import terms_on


class Description(NamedTuple):
    kind: str  # "blocks", "logit", "overlapping" or "other"
    label_name: str
    k_max: int  # 0 unless a truncation level can be used up
    degree_blind: bool  # whether its nodes have no propensities of their own
    checked: list[str]  # the variables whose convergence is checked
    notes: tuple[str, ...]
    recipe: Recipe | None
    terms: dict[str, str]  # the distribution of each variable


def describe(model: pm.Model) -> Description:
    term, z = network_variables(model)[0], label_variable(model)
    op, kind, k_max = term.owner.op, "other", 0
    terms = {
        rv.name: str(getattr(rv.owner.op, "name", "")).removesuffix("_rv") for rv in model.basic_RVs
    }
    terms |= {potential.name: "potential" for potential in model.potentials}
    checked = [rv.name for rv in model.free_RVs if rv is not z]
    if term in terms_on(model, z).layers:
        kind = "blocks"
    elif isinstance(op, BlockLogitRV) and isinstance(z.owner.op, pm.Categorical):
        kind = "logit"
    elif isinstance(op, BernoulliPoissonRV):
        # Its variables trade off against each other's scale, and are not identified one by one.
        kind, checked = "overlapping", []
        k_max = static_shape([inputs_of(term)[1].shape[0]])[0]
    degree_blind = (
        isinstance(op, EdgesRV)
        and not isinstance(op, DegreeCorrectedRV)
        and op.outcome != "real weights"
    )
    return Description(
        kind, z.name, k_max, degree_blind, checked, notes_of(model), recipe_of(model), terms
    )
