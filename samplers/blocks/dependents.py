"""Sort the terms of a graph by how the sampler of one label vector treats them."""

from typing import NamedTuple

import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.distributions.networks.edge_table import EdgesRV
from pymc_sbm.models.graph.inspection import children, inputs_of, random_parents
from pymc_sbm.models.terms import CovariateRV


class Terms(NamedTuple):
    prior: Variable
    layers: list[Variable]  # observed networks
    covariates: list[Variable]
    others: list[Variable]  # unknown to the kernels


def terms_on(model: pm.Model, z: Variable) -> Terms:
    terms = Terms(z, [], [], [])
    for term in children(model, z):
        known = term in model.observed_RVs and isinstance(term.owner.op, EdgesRV | CovariateRV)
        if known:
            labels, *parameters = inputs_of(term)
            known = labels is z and z not in random_parents(model, parameters)
        if not known:
            terms.others.append(term)
        else:
            (terms.layers if isinstance(term.owner.op, EdgesRV) else terms.covariates).append(term)
    return terms
