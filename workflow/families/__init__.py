"""The families of models. A new one is a file here, and an entry in `_BY_LIKELIHOOD`."""

import pymc as pm

from pymc_sbm.diagnostics.arviz_versions import Trace
from pymc_sbm.diagnostics.effects import effects_in
from pymc_sbm.families.base import Family
from pymc_sbm.families.blocks import Blocks
from pymc_sbm.families.logit import Logit
from pymc_sbm.families.overlapping import Overlapping
from pymc_sbm.families.own import Own
from pymc_sbm.families.time import OverTime
from pymc_sbm.models.description.labels import Kind
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.covariates.multinomial import BlockMultinomialRV
from pymc_sbm.models.graph.recipe import notes_of, recipe_of
from pymc_sbm.output.reported import Synopsis

_BY_LIKELIHOOD = {
    Kind.BLOCKS: Blocks(),
    Kind.LOGIT: Logit(),
    Kind.OVERLAP: Overlapping(),
    Kind.SNAPSHOTS: OverTime(),
    Kind.PAIRS: Own(),
    Kind.OTHER: Family(),
}
FAMILIES = {family.name: family for family in _BY_LIKELIHOOD.values()}


def family_of(model: pm.Model) -> Family:
    return _BY_LIKELIHOOD[describe(model).likelihood]


def distributions_of(model: pm.Model) -> dict[str, str]:
    terms = {
        rv.name: str(getattr(rv.owner.op, "name", "")).removesuffix("_rv") for rv in model.basic_RVs
    }
    return terms | {potential.name: "potential" for potential in model.potentials}


def own_data_of(model: pm.Model) -> list[str] | None:
    return [own.network.fingerprint() for own in describe(model).own_networks.values()] or None


def synopsis_of(model: pm.Model, trace: Trace) -> Synopsis:
    family = family_of(model)
    return Synopsis(
        family.name,
        describe(model).labels.prior.name,
        family.truncation_level(model),
        family.is_degree_blind(model),
        family.checked(model),
        (*notes_of(model), *family.notes(model, trace)),
        recipe_of(model),
        distributions_of(model),
        {
            rv.name: rv.owner.op.features.names
            for rv in model.observed_RVs
            if isinstance(rv.owner.op, BlockMultinomialRV)
        }
        or None,
        list(effects_in(model)) or None,
        own_data_of(model),
    )
