"""What a fit needs to know of its model, in a form that a file can hold."""

from collections.abc import Iterator
from typing import NamedTuple

import pymc as pm

from pymc_sbm.diagnostics.effects import Effects, effects_in
from pymc_sbm.families import family_of
from pymc_sbm.models.distributions.covariates.multinomial import BlockMultinomialRV
from pymc_sbm.models.distributions.networks.poisson import count_dispersion
from pymc_sbm.models.distributions.weights.lognormal import BlockLogNormalRV
from pymc_sbm.models.distributions.weights.signs import BlockSignsRV
from pymc_sbm.models.graph.inspection import (
    label_variable,
    network_variables,
    observed_network,
    snapshots_variable,
    timeline_of,
)
from pymc_sbm.models.graph.recipe import Recipe, notes_of, recipe_of
from pymc_sbm.networks.timeline import Timeline


class Description(NamedTuple):
    kind: str  # the name of its family
    label_name: str
    k_max: int  # 0 unless a truncation level can be used up
    degree_blind: bool  # whether its nodes have no propensities of their own
    checked: list[str]  # the variables whose convergence is checked
    notes: tuple[str, ...]
    recipe: Recipe | None
    terms: dict[str, str]  # the distribution of each variable
    feature_names: dict[str, list[str]] | None = None  # by variable
    effects: list[Effects] | None = None

    @property
    def has_weight_terms(self) -> bool:
        return not {BlockLogNormalRV.name, BlockSignsRV.name}.isdisjoint(self.terms.values())


def _notes_on_counts(model: pm.Model) -> Iterator[str]:
    for rv in network_variables(model):
        if rv.owner.op.outcome.decides_links and (
            ratio := count_dispersion(observed_network(model, rv))
        ):
            yield (
                f"the counts of {rv.name!r} are far more spread out than a Poisson allows (their "
                f"variance is {ratio:,.0f} times their mean), so the communities may follow the "
                "size of the weights alone; use weights='lognormal' (--weights-as lognormal)"
            )


def _notes_on_snapshots(line: Timeline) -> Iterator[str]:
    if any(map(count_dispersion, line.networks.values())):
        yield (
            "the counts are far more spread out than a Poisson allows, so the communities may "
            "follow the size of the weights alone; try weights=False (--no-weights)"
        )


def describe(model: pm.Model) -> Description:
    terms = {
        rv.name: str(getattr(rv.owner.op, "name", "")).removesuffix("_rv") for rv in model.basic_RVs
    }
    terms |= {potential.name: "potential" for potential in model.potentials}
    if snapshots_variable(model) is not None:
        notes = (*notes_of(model), *_notes_on_snapshots(timeline_of(model)))
        return Description("dynamic", "z", 0, False, [], notes, recipe_of(model), terms)
    family, effects = family_of(model), list(effects_in(model))
    return Description(
        family.name,
        label_variable(model).name,
        family.truncation_level(model),
        network_variables(model)[0].owner.op.degree_blind and not effects,  # they move degrees too
        family.checked(model),
        (*notes_of(model), *_notes_on_counts(model)),
        recipe_of(model),
        terms,
        {
            rv.name: rv.owner.op.features.names
            for rv in model.observed_RVs
            if isinstance(rv.owner.op, BlockMultinomialRV)
        }
        or None,
        effects or None,
    )
