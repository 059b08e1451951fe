"""A fitted model, and everything that can be asked of it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from pymc_sbm import saving
from pymc_sbm.diagnostics import blocks, estimates
from pymc_sbm.diagnostics.communities import community_table
from pymc_sbm.diagnostics.convergence import convergence, disagreement
from pymc_sbm.diagnostics.draws import label_draws
from pymc_sbm.diagnostics.relabel import membership
from pymc_sbm.models.graph import label_variable, network_variables
from pymc_sbm.models.recipe import notes_of, recipe_of
from pymc_sbm.networks.errors import InputError, require_count
from pymc_sbm.networks.network import Network
from pymc_sbm.summary import Summary, summarise


class Fit:
    """The posterior of a model of a network.

    `fit` and `load` make these. ``Fit(idata, model)`` also wraps the result of `pm.sample`.

    Attributes
    ----------
    idata : the draws, as ArviZ takes them
    network : Network
    settings : dict
        How the model was sampled: draws, tune, thin, chains, seed and library versions, and
        whether the run was cut short (``partial``).
    """

    def __init__(
        self, idata: Any, model: pm.Model, *, settings: dict[str, Any] | None = None
    ) -> None:
        network = network_variables(model)[0].owner.op.network
        label_name = label_variable(model).name
        checked = [rv.name for rv in model.free_RVs if rv.name != label_name]
        description = saving.Description(label_name, checked, notes_of(model), recipe_of(model))
        self._adopt(saving.Contents(idata, network, description, settings or {}, None), model)

    def _adopt(self, contents: saving.Contents, model: pm.Model | None) -> None:
        self.idata, self.settings = contents.idata, contents.settings
        self.network: Network = contents.network
        self.description = contents.description
        self._model, self._labels = model, contents.labels
        self._z = label_draws(self.idata, self.description.label_name)

    @property
    def model(self) -> pm.Model:
        """The PyMC model. A loaded fit of a built-in model rebuilds it."""
        if self._model is None:
            if self.description.recipe is None:
                raise InputError(
                    "This fit is of a model that was written or edited by hand, and a file cannot "
                    "hold that. Build the model again and pass it: sbm.load(path, model=model)."
                )
            self._model = self.description.recipe.build(self.network)
        return self._model

    @cached_property
    def labels(self) -> pd.Series:
        """The partition of least expected VI, by node id. 0 is the largest community."""
        labels = estimates.point_estimate(self._z) if self._labels is None else self._labels
        return pd.Series(labels, self.network.ids, name="community")

    @cached_property
    def membership(self) -> pd.DataFrame:
        """The probability of each node being in each community of `labels`."""
        shares = membership(self._z, self.labels.to_numpy())
        return pd.DataFrame(shares, self.network.ids).rename_axis(columns="community")

    @property
    def certainty(self) -> pd.Series:
        """Each node's `membership` of the community that `labels` gives it."""
        own = self.membership.to_numpy()[np.arange(len(self.labels)), self.labels]
        return pd.Series(own, self.network.ids, name="probability")

    @cached_property
    def n_communities(self) -> pd.Series:
        """The posterior probability of each number of communities."""
        counts = pd.Series(estimates.count_communities(self._z), name="n_communities")
        return counts.value_counts(normalize=True).sort_index().rename("probability")

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """R-hat and ESS of quantities that do not depend on the naming of communities."""
        described = self.description
        return convergence(
            self.idata, self.labels.to_numpy(), described.checked, var_name=described.label_name
        )

    @property
    def problem(self) -> str | None:
        """Why the draws should not be trusted yet, and what to do. None if all is well."""
        return disagreement(self.diagnostics)

    @property
    def converged(self) -> bool:
        return self.problem is None

    def coclustering(self, ids: Sequence[Any] | None = None) -> pd.DataFrame:
        """The probability that two nodes share a community, for all nodes or for these."""
        chosen: Any = slice(None) if ids is None else self.network.locate(ids)
        index = self.network.ids[chosen]
        return pd.DataFrame(estimates.coclustering(self._z[:, chosen]), index, index)

    def credible_ball(self, level: float = 0.95) -> estimates.CredibleBall:
        """How far from `labels` the posterior reaches."""
        return estimates.credible_ball(self._z, level, centre=self.labels)

    def communities(self, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """Size, density, top node and typical attributes of each community."""
        return community_table(self.network, self.labels, columns)

    def block_probabilities(self) -> pd.DataFrame:
        """The link probability between each two communities of `labels`; for counts, the rate."""
        return blocks.block_means(self.idata, self.model, self.labels.to_numpy())

    def draw_parameters(self, draws: int = 500, seed: int | None = None) -> xr.Dataset:
        """Posterior draws of the block probabilities and covariate centres, named by their term."""
        labels, rng = self.labels.to_numpy(), np.random.default_rng(seed)
        return blocks.draw_parameters(
            self.idata, self.model, labels, require_count("draws", draws), rng
        )

    def summary(self) -> Summary:
        """The finding in plain words, with its tables."""
        return summarise(self)

    def save(self, path: str | Path) -> None:
        """Write one netCDF file, which `load` and ArviZ open. The write is atomic."""
        parts = self.idata, self.network, self.description, self.settings, self.labels.to_numpy()
        saving.write(saving.Contents(*parts), Path(path))

    def __repr__(self) -> str:
        return str(self.summary())


def load(path: str | Path, model: pm.Model | None = None) -> Fit:
    """Open a saved fit. `model` is needed only for predictions and tests on a hand-written one."""
    contents = saving.read(Path(path))
    if model is not None:
        same = (
            network_variables(model)[0].owner.op.network.fingerprint()
            == contents.network.fingerprint()
        )
        if not same or any(rv.name not in contents.idata.posterior for rv in model.free_RVs):
            raise InputError(f"{path} was fitted to another network or model than the one given.")
    loaded = Fit.__new__(Fit)
    loaded._adopt(contents, model)
    return loaded
