"""A model's layers: each network that it observes, or each time."""

from collections.abc import Callable
from functools import partial

import pymc as pm

from pymc_sbm.diagnostics.draws import model_of
from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.diagnostics.laws.base import PairLaws, TermLaws
from pymc_sbm.diagnostics.laws.own import OwnLaws
from pymc_sbm.diagnostics.laws.time import Parameters, SnapshotLaws
from pymc_sbm.models.description.labels import Kind
from pymc_sbm.models.description.reading import describe
from pymc_sbm.networks.errors import InputError, require_choice


def layers_of(source: Source, model: pm.Model | None) -> list[PairLaws]:
    model = model_of(source, model)
    described = describe(model)
    if described.timeline:
        parameters = Parameters(source, model)
        return [SnapshotLaws(parameters, at) for at in range(len(described.labels.slices))]
    return [make() for make in _by_name(source, model).values()]


def layer_of(source: Source, model: pm.Model | None, name: str | None) -> PairLaws:
    """By default the first."""
    layers = _by_name(source, model_of(source, model))
    require_choice("layer", name := next(iter(layers)) if name is None else name, layers)
    return layers[name]()


def layer_names(model: pm.Model) -> list[str]:
    return list(_by_name(None, model))


def _by_name(source: Source, model: pm.Model) -> dict[str, Callable[[], PairLaws]]:
    described = describe(model)
    ours = [] if described.likelihood is Kind.PAIRS else described.networks
    if not (ours or described.own_networks):
        raise InputError(
            "This needs an observed value for each pair, which a potential or a latent variable "
            "does not have. Write the likelihood with observed=, as pm.CustomDist allows."
        )
    terms = dict.fromkeys(ours, TermLaws) | dict.fromkeys(described.own_networks, OwnLaws)
    return {rv.name: partial(kind, source, model, rv) for rv, kind in terms.items()}
