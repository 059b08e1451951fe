"""What `predict_links` returns."""

import textwrap
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from pymc_sbm.diagnostics.links.candidates import candidates, random_pairs
from pymc_sbm.diagnostics.links.inputs import Inputs, NodeData, as_table
from pymc_sbm.diagnostics.links.learner import Learner
from pymc_sbm.diagnostics.links.posteriors import FACTORS, BlockDraws, FactorDraws
from pymc_sbm.diagnostics.links.protocol import Input
from pymc_sbm.diagnostics.links.reasons import Reasons
from pymc_sbm.diagnostics.links.stack import Stack
from pymc_sbm.diagnostics.partitions.communities import telling_columns
from pymc_sbm.networks.errors import counted, examples, require_count, require_share
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.text import printable
from pymc_sbm.output import saving
from pymc_sbm.output.summary import as_text
from pymc_sbm.result import Fit

_CHUNK = 100_000  # pairs at a time
_CANDIDATES, _FOR_EACH = 15_000, 10  # by each cheap score: at least, and for each pair of the list
_SHARPNESS = 8


class Parts(NamedTuple):
    """All that a file holds of a `Links`, beside its fit."""

    network: Network
    data: NodeData
    blocks: BlockDraws
    factors: FactorDraws | None
    stack: Stack
    score: dict[str, float]
    terms: pd.DataFrame
    settings: dict[str, Any]

    @classmethod
    def revived(cls, record: tuple) -> "Parts":
        """A file keeps named tuples as plain ones."""
        network, data, blocks, factors, (names, learners, *rest), score, terms, settings = record
        stack = Stack(names, [Learner(*own) for own in learners], *rest)
        draws = BlockDraws(*blocks), factors and FactorDraws(*factors)
        return cls(
            network, NodeData(*data), *draws, stack, score, terms.rename_axis("term"), settings
        )


class Links:
    """Which links a network is missing. `predict_links` and `load` make these.

    Parameters
    ----------
    parts, fit
        What `predict_links` found.

    Attributes
    ----------
    network : Network
    score : dict
        How well links that were hidden at random, from the learning and from all its inputs, were
        found again among all unlinked pairs: ``auc_roc`` with its standard error ``auc_se``,
        ``average_precision``, ``precision_at_100``, and the number of ``hidden_links``.
    terms : pandas.DataFrame
        What the prediction rests on. For each kind of score, the ``auc_lost`` if it is replaced by
        that of a random pair, and the ``auc_alone`` of a regression on it alone.
    fit : Fit
        The short fit of the block model, whose communities the reasons name.
    missing : float
        The share of the true links that the network is assumed to lack. You may set it to another
        value, which changes the probabilities and not their order among unlinked pairs.
    settings : dict
        The seed, the number of folds and the seconds taken.
    """

    def __init__(self, parts: Parts, fit: Fit) -> None:
        self._parts, self.fit = parts, fit
        self.network, self.score, self.terms = parts.network, parts.score, parts.terms
        self.settings, self.missing = parts.settings, parts.settings["missing"]

    @cached_property
    def _inputs(self) -> Inputs:
        posteriors: list[Input] = [own for own in (self._parts.blocks, self._parts.factors) if own]
        return Inputs(self.network, self._parts.data, posteriors)

    def _expected_missing(self) -> float:
        return self.network.n_edges * require_share("missing", self.missing) / (1 - self.missing)

    def _probabilities(self, pairs: np.ndarray) -> np.ndarray:
        net, keys = self.network, self.network.keys(pairs)
        unknown = np.flatnonzero(~np.isin(keys, net.keys(net.edges)))
        # Pairs that share a first end share their walks.
        unknown = unknown[np.argsort(self._inputs.ordered(pairs[unknown])[:, 0], kind="stable")]
        ratios = np.full(len(pairs), np.inf)
        for part in (unknown[start : start + _CHUNK] for start in range(0, len(unknown), _CHUNK)):
            ratios[part] = self._parts.stack.log_ratio(as_table(self._inputs.columns(pairs[part])))
        unlinked, missing = net.n_pairs - net.n_edges, self._expected_missing()
        # Bayes' rule gives the ratio times the share of the unlinked pairs that are links. That
        # can pass 1 if fewer are missing than was assumed, so it is bent below 1 near there.
        shares = ratios + np.log(missing / unlinked)
        bent = np.exp(-np.logaddexp(0, -_SHARPNESS * shares) / _SHARPNESS)
        hidden = expit(ratios + np.log(net.n_edges / unlinked))
        return np.where(np.isin(keys, net.keys(net.unobserved)), hidden, bent)

    def predict(self, pairs: Any) -> np.ndarray:
        """The probability that each pair of nodes is linked.

        It is 1 for a pair that the network links. For an unlinked pair, it is the chance of being
        one of the `missing` links. Unobserved pairs are taken to be linked as often as observed
        ones.

        Parameters
        ----------
        pairs : sequence of (id, id), or DataFrame
            The pairs. A table has a row for each, as an edge list does.

        Returns
        -------
        numpy.ndarray
            One probability for each pair, in their order.
        """
        return self._probabilities(self.network.positions(pairs))

    def _candidates(self, top: int) -> np.ndarray:
        parts, wanted = self._parts, max(_CANDIDATES, _FOR_EACH * top)
        net, sample = self.network, random_pairs(self.network)
        best = sample[np.argsort(-self._probabilities(sample), kind="stable")]
        promising = self._inputs.ordered(best)
        return candidates(net, self._inputs.topology, parts.blocks, parts.data, promising, wanted)

    def missing_links(self, top: int = 20) -> pd.DataFrame:
        """The likeliest links among the pairs that are unlinked or unobserved.

        Cheap scores make a shortlist, which can miss a few of the best pairs.

        Parameters
        ----------
        top : int
            How many to list, at most.

        Returns
        -------
        pandas.DataFrame
            ``source``, ``target``, ``probability`` and a ``reason`` in words, the likeliest first.
        """
        pairs = self._candidates(require_count("top", top))
        probability = self._probabilities(pairs)
        best = np.argsort(-probability, kind="stable")[:top]
        columns = self._inputs.columns(pairs[best])
        gains = self._parts.stack.contributions(as_table(columns))
        reasons = Reasons(self._inputs, self._parts.data, self.fit.labels.to_numpy())
        source, target = (self.network.ids[end] for end in pairs[best].T)
        table = pd.DataFrame({"source": source, "target": target, "probability": probability[best]})
        return table.assign(reason=reasons.of(pairs[best], columns, gains))

    def summary(self) -> str:
        """How well links can be predicted here, from what, and under which assumption.

        Returns
        -------
        str
            Text to print.
        """
        net, score = self.network, self.score
        findings = [
            f"As a test, {counted(int(score['hidden_links']), 'link')} were hidden at random. "
            f"Such a link ranked above an unlinked pair {score['auc_roc']:.1%} of the time (AUC; "
            f"standard error {score['auc_se']:.1%}), and about "
            f"{100 * score['precision_at_100']:.0f} of the top 100 pairs were hidden links. The "
            f"average precision was {score['average_precision']:.3g}.",
            f"Probabilities assume that {self.missing:.0%} of the true links, about "
            f"{self._expected_missing():,.0f}, are missing at random (missing=, --missing-share). "
            "Links that go missing in another way, or that have yet to form, are harder to find.",
        ]
        if self._parts.factors is None:
            findings.append(f"The {FACTORS} is left out, because the network is large.")
        if self._parts.data.attributes:
            used = ", ".join(map(printable, self._parts.data.attributes))
            findings.append(f"These attributes are used: {used}.")
        if left := [
            name for name in telling_columns(net) if name not in self._parts.data.attributes
        ]:
            findings.append(
                f"These attributes are left out: {examples(left, 20)}. Name those that were not "
                "computed from the links in covariates= (--covariates)."
            )
        title = (
            f"Missing links among {counted(net.n_nodes, 'node')} and {counted(net.n_edges, 'edge')}"
        )
        lines = [title, *(textwrap.fill(text, 100) for text in findings), ""]
        return "\n".join(
            [*lines, as_text(self.terms.round(3)), "", f"Seed {self.settings['seed']}."]
        )

    def save(self, path: str | Path) -> None:
        """Write one netCDF file, which `load` opens. It is never left half written.

        Parameters
        ----------
        path : str or Path
            The file, such as "links.nc". One that exists is replaced.
        """
        parts = self._parts._replace(settings=self.settings | {"missing": self.missing})
        saving.write(self.fit._contents()._replace(links=parts), Path(path))

    def __repr__(self) -> str:
        return self.summary()
