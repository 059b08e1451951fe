"""What a fit says of pairs, nodes and networks that it has not seen."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_sbm.diagnostics.arviz_versions import Trace
from pymc_sbm.diagnostics.comparison.by_pair import pairwise_trace
from pymc_sbm.diagnostics.prediction import checks, links, new_nodes
from pymc_sbm.diagnostics.prediction.weights import predict_weights
from pymc_sbm.estimates.draws import Drawn
from pymc_sbm.networks.network import Network


class Prediction(Drawn):
    def predict(self, pairs: Any, layer: str | None = None) -> np.ndarray:
        """The probability of a link for each pair of nodes, averaged over the posterior.

        For an observed pair, it is the probability in a new network like this one. The first
        call on a large edge partition model takes longer, because it makes more draws.

        Parameters
        ----------
        pairs : sequence of (id, id), or DataFrame
            The pairs. A table has a row for each, as an edge list does.
        layer : str, optional
            If the model has several networks, the name of one. By default, the first.

        Returns
        -------
        numpy.ndarray
            One probability for each pair, in their order.
        """
        return links.predict(self, pairs, layer=layer)

    def predict_weights(
        self, pairs: Any, level: float = 0.9, seed: int | None = 0, layer: str | None = None
    ) -> pd.DataFrame:
        """What the link between two nodes would weigh, if there is one.

        Parameters
        ----------
        pairs : sequence of (id, id), or DataFrame
            The pairs. A table has a row for each, as an edge list does.
        level : float
            The probability that the interval holds the weight.
        seed : int, optional
            The quantiles are those of simulated weights. The same seed gives the same result.
        layer : str, optional
            If the model has several networks, the name of one. By default, the first.

        Returns
        -------
        pandas.DataFrame
            For each pair, its ``source`` and ``target``, the ``probability`` of a link, and that
            link's median ``weight``, with an interval from ``low`` to ``high``.
        """
        return predict_weights(self, pairs, level, seed, layer)

    def missing_links(self, top: int = 20, layer: str | None = None) -> pd.DataFrame:
        """The likeliest links among the pairs that are unlinked or unobserved.

        Parameters
        ----------
        top : int
            How many to list.
        layer : str, optional
            If the model has several networks, the name of one. By default, the first.

        Returns
        -------
        pandas.DataFrame
            ``source``, ``target`` and ``probability``, the likeliest first.
        """
        return links.missing_links(self, top, layer=layer)

    def simulate(
        self,
        draws: int = 1,
        seed: int | None = None,
        layer: str | None = None,
        weights: bool | None = None,
    ) -> list[Network]:
        """Make networks that the fitted model finds as plausible as the observed one.

        Parameters
        ----------
        draws : int
            How many to make. Each comes from a random posterior draw.
        seed : int, optional
            The same seed gives the same result.
        layer : str, optional
            If the model has several networks, the name of one. By default, the first.
        weights : bool, optional
            Whether they get weights. By default they do under ``weights="lognormal"`` and "signed".

        Returns
        -------
        list of Network
            On the same nodes.
        """
        return checks.simulate_networks(self, draws, seed, layer=layer, weights=weights)

    def check(
        self, draws: int | None = None, seed: int | None = None, layer: str | None = None
    ) -> checks.PredictiveCheck:
        """Compare the density, degrees, transitivity and weights with those of simulated networks.

        Parameters
        ----------
        draws : int, optional
            How many networks to simulate. By default, fewer for a larger network.
        seed : int, optional
            The same seed gives the same result.
        layer : str, optional
            If the model has several networks, the name of one. By default, the first.

        Returns
        -------
        PredictiveCheck
            The observed and simulated values. Print it, or draw it with `plots.check`.
        """
        return checks.predictive_check(self, draws, seed, layer=layer)

    def to_arviz(self, thin: int = 1, seed: int | None = None) -> Trace:
        """A copy of `idata` for `az.loo`, `az.compare` and ArviZ's predictive plots.

        It takes memory for draws times pairs of nodes, and what cannot fit is refused at once.

        Parameters
        ----------
        thin : int
            Keep one draw in so many.
        seed : int, optional
            The same seed gives the same result.

        Returns
        -------
        xarray.DataTree, or arviz.InferenceData under PyMC 5
            Its ``log_likelihood``, ``posterior_predictive`` and ``observed_data`` have an entry
            for each observed pair.
        """
        return pairwise_trace(self.idata, self.model, thin, seed)

    def assign(
        self,
        covariates: Mapping[str, Any] | None = None,
        links: Any = (),
        non_links: Any = (),
        *,
        links_from: Any = (),
        side: str | None = None,
    ) -> pd.Series:
        """The probability that a new node belongs to each community, or to a "new" one.

        Parameters
        ----------
        covariates : mapping
            Its attributes, as far as they are known. "features" takes a text, a list of features,
            or counts by name.
        links : ids, or weights by id
            The nodes that it links to.
        non_links : ids, or "rest"
            The nodes known not to be linked with it. All other pairs are unobserved.
        links_from : ids, or weights by id
            In a directed network, the nodes that link to it.
        side : "row" or "column"
            In a two-mode network, for a node whose links do not show its side.

        Returns
        -------
        pandas.Series
            A probability for each community of `labels`, and for "new".
        """
        given = {} if covariates is None else dict(covariates)
        return new_nodes.assign(
            self, self.model, self.labels.to_numpy(), given, links, links_from, non_links, side
        )
