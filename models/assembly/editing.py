"""Change one prior or constant of a built-in model."""

from dataclasses import replace
from typing import Any

import pymc as pm

from pymc_sbm.models.graph.recipe import recipe_of, record_of
from pymc_sbm.networks.errors import InputError, require_choice


def edit(model: pm.Model, /, **changes: Any) -> pm.Model:
    """Change priors or constants of a built-in model, by name.

    Parameters
    ----------
    model : pymc.Model
        As a builder, or `edit`, returned it. It is left unchanged.
    **changes
        The new value of each prior, constant or builder's argument. A distribution such as
        ``pm.Gamma.dist(2, 1)`` becomes a variable of that name, and a number fixes it. An unknown
        name is refused with a list of those that the model has.

    Returns
    -------
    pymc.Model
        A new model with the changes.

    Examples
    --------
    >>> import pymc_sbm as sbm
    >>> model = sbm.irm(sbm.examples.karate_club())
    >>> edit(model, alpha=pm.Gamma.dist(2, 1), edge_b=4).free_RVs
    [alpha, z]
    """
    if not isinstance(model, pm.Model):
        raise InputError(f"edit takes a model, such as sbm.mfm(net), not a {type(model).__name__}.")
    if (recipe := recipe_of(model)) is None:
        raise InputError(
            "edit takes a model as a builder or edit returned it, and this one was written or "
            "added to by hand. Edit first and add your terms then, or change the line that makes "
            "the variable."
        )
    record = record_of(model)
    editable = record.editable
    arguments = {
        name: value
        for name, value in changes.items()
        if name in recipe.settings and editable.get(name, name) == name
    }
    # A new argument overrules the earlier edits of its parts.
    edits = {k: v for k, v in recipe.edits.items() if editable.get(k) not in arguments}
    edits |= {name: value for name, value in changes.items() if name not in arguments}
    assert record.network is not None
    new = replace(recipe, settings=recipe.settings | arguments, edits=edits).build(record.network)
    names = dict.fromkeys([*record_of(new).editable, *recipe.settings])
    for name in edits:
        require_choice("prior or constant in this model called", name, names)
    return new
