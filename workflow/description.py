"""What a fit needs to know of its model, in a form that a file can hold."""

from typing import NamedTuple

import pymc as pm

from pymc_sbm.families import family_of
from pymc_sbm.models.graph.inspection import label_variable, network_variables
from pymc_sbm.models.graph.recipe import Recipe, notes_of, recipe_of


class Description(NamedTuple):
    kind: str  # the name of its family
    label_name: str
    k_max: int  # 0 unless a truncation level can be used up
    degree_blind: bool  # whether its nodes have no propensities of their own
    checked: list[str]  # the variables whose convergence is checked
    notes: tuple[str, ...]
    recipe: Recipe | None
    terms: dict[str, str]  # the distribution of each variable


def describe(model: pm.Model) -> Description:
    family = family_of(model)
    terms = {
        rv.name: str(getattr(rv.owner.op, "name", "")).removesuffix("_rv") for rv in model.basic_RVs
    }
    terms |= {potential.name: "potential" for potential in model.potentials}
    return Description(
        family.name,
        label_variable(model).name,
        family.truncation_level(model),
        network_variables(model)[0].owner.op.degree_blind,
        family.checked(model),
        notes_of(model),
        recipe_of(model),
        terms,
    )
