"""Open what `Fit.save` or `Links.save` wrote."""

from pathlib import Path
from typing import Any

import pymc as pm

from pymc_sbm.families import distributions_of, own_data_of
from pymc_sbm.links.result import Links, Parts
from pymc_sbm.models.description.labels import Kind
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.networks.latent_counts import ExtraCountsRV
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.timeline import Timeline
from pymc_sbm.output import saving
from pymc_sbm.result import DynamicFit, Fit


def _is_model_of(contents: saving.Contents, model: pm.Model) -> bool:
    described, saved = describe(model), contents.description
    # Files before version 4 lack the extra counts.
    terms, given = (
        {name: kind for name, kind in own.items() if kind != ExtraCountsRV.name}
        for own in (saved.terms, distributions_of(model))
    )
    if terms != given or saved.own_data != own_data_of(model):
        return False
    if described.likelihood is Kind.PAIRS:  # whose fit may show a network with ids
        return True
    data = Timeline(contents.timeline[0]) if contents.timeline else contents.network
    return data.fingerprint() == (described.timeline or described.network).fingerprint()


def load(path: str | Path, model: pm.Model | None = None) -> Any:
    """Open a saved fit, or saved predictions of links.

    Parameters
    ----------
    path : str or Path
        A file that `Fit.save` or `Links.save` wrote, or a folder that ``pymc-sbm fit`` wrote.
    model : pm.Model, optional
        Needed only for predictions, checks and tests on a model that you wrote by hand.

    Returns
    -------
    Fit or Links
        Whichever was saved.
    """
    contents = saving.read(Path(path))
    if model is not None and not _is_model_of(contents, model):
        raise InputError(f"{path} was fitted to another network or model than the one given.")
    loaded: Any = object.__new__(DynamicFit if contents.timeline else Fit)
    loaded._hold(contents, model)
    return Links(Parts.revived(contents.links), loaded) if contents.links else loaded
