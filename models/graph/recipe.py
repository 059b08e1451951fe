"""A record of how a built-in model was made, from which a saved fit rebuilds it."""

import copy
import functools
import inspect
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, ParamSpec

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.graph.ownership import require_all_owned
from pymc_sbm.models.graph.prior_records import holds, recorded, revived
from pymc_sbm.networks.network import Network, require_network
from pymc_sbm.networks.timeline import Timeline, require_timeline

P = ParamSpec("P")
_MUTABLE = (list, dict, set, np.ndarray, pd.Series, pd.DataFrame)
BUILDERS: dict[str, Callable[..., pm.Model]] = {}
_EDITS: ContextVar[dict[str, Any]] = ContextVar("edits")  # of the model that is being built


@dataclass(frozen=True)
class Recipe:
    builder: str
    settings: dict[str, Any]  # every argument but the network, defaults included
    variables: tuple[str, ...] = ()
    edits: dict[str, Any] = field(default_factory=dict)  # of what no argument sets

    @property
    def portable(self) -> bool:
        """Whether a file can hold it."""
        return not holds([self.settings, self.edits], Variable)

    def build(self, network: Network | Timeline) -> pm.Model:
        token = _EDITS.set(self.edits)
        try:
            settings = {name: revived(value) for name, value in self.settings.items()}
            return BUILDERS[self.builder](network, **settings)
        finally:
            _EDITS.reset(token)


@dataclass
class ModelRecord:
    """All that we keep on a `pm.Model`, beside its graph."""

    recipe: Recipe | None = None
    settings: dict[str, Any] = field(default_factory=dict)  # what the builder made of its arguments
    network: Network | Timeline | None = None  # as the builder was given it
    editable: dict[str, str | None] = field(default_factory=dict)  # with the argument that sets it
    notes: tuple[str, ...] = ()
    description: object = None  # kept by `describe`

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"description": None}


def record_of(model: pm.Model) -> ModelRecord:
    return vars(model).setdefault("sbm_record", ModelRecord())


def _variables(model: pm.Model) -> tuple[str, ...]:
    return tuple(variable.name for variable in model.basic_RVs + model.potentials)


def _kept(values: dict[str, Any]) -> dict[str, Any]:
    """Copies, because the caller may go on to change a list or an array that it passed."""
    return {
        name: recorded(copy.copy(value) if isinstance(value, _MUTABLE) else value)
        for name, value in values.items()
    }


def builder(function: Callable[P, pm.Model]) -> Callable[P, pm.Model]:
    """Make a function of a network and settings leave its recipe on the model."""

    @functools.wraps(function)
    def build(*args: P.args, **kwargs: P.kwargs) -> pm.Model:
        bound = inspect.signature(function).bind(*args, **kwargs)
        bound.apply_defaults()
        given = bound.arguments
        weights = True if given.get("weights") else None  # a form for them asks to keep them
        data = next(iter(given))  # `net`, or `nets` at several times
        given[data] = (
            require_network(given[data], weights)
            if data == "net"
            else require_timeline(given[data])
        )
        if isinstance(given.get("layers"), list | tuple):
            given["layers"] = type(given["layers"])(
                require_network(n, weights) for n in given["layers"]
            )
        settings = dict(given)
        network, edits = settings.pop(data), _EDITS.get({})
        model = function(*bound.args, **bound.kwargs)
        if holds([settings, edits], Variable):
            require_all_owned(model.root)
        record = record_of(model)
        record.network = network
        record.recipe = Recipe(
            function.__name__, _kept(settings | record.settings), _variables(model), _kept(edits)
        )
        return model

    BUILDERS[function.__name__] = build
    return build


def remember(model: pm.Model, **settings: Any) -> None:
    """From inside a builder: record these in the recipe, in place of what was passed."""
    record_of(model).settings |= settings


def edited(name: str, value: Any, argument: str | None) -> Any:
    """From inside a builder: offer `value` for editing, and return it or its replacement."""
    record_of(pm.Model.get_context()).editable[name] = argument
    edits = _EDITS.get({})
    return revived(edits[name]) if name in edits else value


def recipe_of(model: pm.Model) -> Recipe | None:
    """None for a model that was written by hand, or added to after it was built."""
    recipe = record_of(model).recipe
    return recipe if recipe and recipe.variables == _variables(model) else None


def note(model: pm.Model, text: str) -> None:
    """Keep a remark on how the model treats the data, for the fit's summary."""
    record_of(model).notes += (text,)


def notes_of(model: pm.Model) -> tuple[str, ...]:
    return record_of(model).notes


def node_coordinate(ids: pd.Index) -> np.ndarray | list[str]:
    """Ids as xarray can hold them: text, unless they are all plain numbers."""
    return ids.to_numpy() if ids.dtype.kind in "iuf" else [str(node) for node in ids]


def new_model(network: Network) -> pm.Model:
    return pm.Model(coords={"node": node_coordinate(network.ids)})
