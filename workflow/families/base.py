"""What a family of models supplies, so that no caller asks which family it holds."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from pymc_sbm.diagnostics.arviz_versions import Trace
from pymc_sbm.diagnostics.convergence import convergence, disagreement
from pymc_sbm.diagnostics.draws import label_draws
from pymc_sbm.diagnostics.effects import effects_in
from pymc_sbm.diagnostics.fitted import CommunityMatrix
from pymc_sbm.diagnostics.partitions.block_parameters import block_means
from pymc_sbm.diagnostics.partitions.estimates import SURE, count_communities, summary_partition
from pymc_sbm.diagnostics.partitions.membership import apart, certainty_error, completed, membership
from pymc_sbm.diagnostics.partitions.overlap import Overlap
from pymc_sbm.diagnostics.partitions.symmetry import aligned
from pymc_sbm.diagnostics.prediction import checks, links
from pymc_sbm.diagnostics.traces import log_densities
from pymc_sbm.models.description.blocks import explicit_propensities
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.covariates.multinomial import BlockMultinomialRV
from pymc_sbm.models.distributions.networks.latent_counts import are_extra_counts
from pymc_sbm.models.distributions.networks.poisson import count_dispersion
from pymc_sbm.models.distributions.networks.regression import RegressionRV
from pymc_sbm.models.distributions.partitions.gibbs_type import PartitionRV
from pymc_sbm.models.graph.inspection import inputs_of, observed_value
from pymc_sbm.networks.errors import counted
from pymc_sbm.networks.network import Network
from pymc_sbm.output.reported import Estimate, Reported
from pymc_sbm.output.saving import Contents
from pymc_sbm.output.summary import Summary, summarise
from pymc_sbm.samplers.chain import Length

_FULL_LENGTH_SIZE = 2_500  # nodes, edges, unobserved pairs and non-zero features
_OFTEN = 0.25
Picture = tuple[str, Callable[..., object]]  # a caption, and what draws it given ``ax=``


class Family:
    """What holds for any model that puts each node of one network in one community. By itself, it
    is the family of the hand-written models that belong to no other."""

    name = "other"  # as saved fits have it
    divergence_remedy = "Give them firmer priors, or pass step=pm.NUTS(..., target_accept=0.95)."
    has_block_parameters = False
    membership_words = ("Membership probabilities", "probability")

    def usual_length(self, model: pm.Model, network: Network) -> Length:
        """A larger network has dearer draws, and its chains differ by where their searches ended,
        which more draws would not mend."""
        size = network.n_nodes + network.n_edges + len(network.unobserved)
        for rv in model.observed_RVs:
            if isinstance(rv.owner.op, BlockMultinomialRV):
                size += len(observed_value(model, rv))
        draws = 50 * int(np.clip(20 * np.sqrt(_FULL_LENGTH_SIZE / size), 5, 20))
        return Length(draws // 2, draws, 1)

    def open_length(self, model: pm.Model, network: Network) -> Length:
        """The first round of a run with no given length, which can go on if that is too short."""
        return self.usual_length(model, network)

    def checked(self, model: pm.Model) -> list[str]:
        """The variables whose convergence is checked."""
        # Propensities, effects and extra counts follow the data and the labels, and are many.
        unchecked = [describe(model).labels.prior, *explicit_propensities(model)]
        unchecked += [own for rv in describe(model).weights for own in inputs_of(rv)[4:]]
        regressions = (rv for rv in model.observed_RVs if isinstance(rv.owner.op, RegressionRV))
        unchecked += [inputs_of(rv)[4] for rv in regressions]
        return [
            rv.name for rv in model.free_RVs if rv not in unchecked and not are_extra_counts(rv)
        ]

    def is_degree_blind(self, model: pm.Model) -> bool:
        """Whether its nodes have no propensities of their own. Covariates of pairs give some."""
        return describe(model).networks[0].owner.op.degree_blind and not any(effects_in(model))

    def notes(self, model: pm.Model, trace: Trace) -> Iterator[str]:
        """On how the model suits the data."""
        described = describe(model)
        for rv in described.networks:
            if rv.owner.op.outcome.decides_links and (
                ratio := count_dispersion(described.network_in(rv))
            ):
                yield (
                    f"the counts of {rv.name!r} are far more spread out than a Poisson allows "
                    f"(their variance is {ratio:,.0f} times their mean), so the communities may "
                    "follow the size of the weights alone; use weights='lognormal' (--weights-as "
                    "lognormal)"
                )

    def truncation_level(self, model: pm.Model) -> int:
        """0 unless the model has one that can be used up."""
        return 0

    def prepared(self, contents: Contents, model: pm.Model) -> Contents:
        """What a new fit holds, before it has an estimate."""
        return contents

    def label_draws(self, contents: Contents) -> np.ndarray:
        return label_draws(contents.idata, contents.description.label_name)

    def relabelled(self, fit: Reported) -> Trace | None:
        """The trace numbered like ``fit.labels``, or None if that would change its density."""
        return aligned(fit.idata, fit.model, fit.labels.to_numpy())

    def estimate(self, fit: Reported) -> Estimate:
        labels, rule = summary_partition(fit.label_draws, 1 + fit.network.two_mode)
        z = describe(fit.model).labels.prior
        is_open = (
            isinstance(op := z.owner.op, PartitionRV) and op.n_labels(*inputs_of(z)[1:]) is None
        )
        labels = completed(fit.label_draws, labels, fit.network.sides, is_open)
        return Estimate(apart(fit.label_draws, labels, membership(fit.label_draws, labels)), rule)

    def membership(self, fit: Reported) -> np.ndarray:
        return membership(fit.label_draws, fit.labels.to_numpy())

    def certainty_error(self, fit: Reported, groups: np.ndarray) -> np.ndarray:
        """That of each node's membership of its own group. `groups` has each community's."""
        chains = fit.idata.posterior.sizes["chain"]
        return certainty_error(fit.label_draws, fit.labels.to_numpy(), chains, groups)

    def counts(self, fit: Reported) -> np.ndarray:
        return count_communities(fit.label_draws).reshape(fit.idata.posterior.sizes["chain"], -1)

    def traces(self, fit: Reported, model: pm.Model | None) -> dict[str, np.ndarray | None]:
        """Further figures for the trace, by chain and draw."""
        return {"logp": log_densities(fit.idata, model)}

    def convergence(self, fit: Reported) -> pd.DataFrame:
        labels, own = fit.labels.to_numpy(), fit.description
        return convergence(fit.idata, labels, fit._counts, own.checked, own.label_name)

    def disagreement(self, fit: Reported) -> str | None:
        return disagreement(fit.diagnostics, fit._is_lasting)

    def truncation(self, fit: Reported) -> str | None:
        return None

    def predict(self, fit: Reported, pairs: Any, layer: Any) -> np.ndarray:
        return links.predict(fit, pairs, layer=layer)

    def simulate(
        self, fit: Reported, draws: int, seed: int | None, layer: Any, weights: bool | None
    ) -> list[Any]:
        return checks.simulate_networks(fit, draws, seed, layer=layer, weights=weights)

    def check(
        self, fit: Reported, draws: int | None, seed: int | None, layer: Any
    ) -> checks.PredictiveCheck:
        return checks.predictive_check(fit, draws, seed, layer=layer)

    def summary(self, fit: Reported) -> Summary:
        return summarise(fit)

    def report(self, fit: Reported) -> str:
        from pymc_sbm.output.report import report_page  # Matplotlib is slow to import

        return report_page(fit)

    def overlap(self, fit: Reported) -> Overlap | None:
        return None

    def slopes(self, fit: Reported) -> pd.DataFrame | None:
        return None

    def between_communities(self, fit: Reported) -> CommunityMatrix:
        table = block_means(fit.idata, fit.model, fit.labels.to_numpy())
        return CommunityMatrix("Link probability or rate", table)

    def how_many(self, fit: Reported) -> str | None:
        """The summary's first sentence, unless that is the posterior of the number."""
        return None

    def findings(self, fit: Reported, rule: str) -> list[str]:
        """The summary's sentences on the communities that are shown."""
        shown, mode, findings = fit.labels.nunique(), fit.n_communities.idxmax(), []
        if rows := fit.network.n_rows:
            first = fit.labels.iloc[:rows].nunique()
            findings.append(
                f"The network is two-mode: the {rows:,} rows form "
                f"{counted(first, 'community', 'communities')}, and the "
                f"{fit.network.n_nodes - rows:,} columns {shown - first}."
            )
        if rule == "binder":
            findings.append(
                "The signal is weak: the minimum-VI partition would lump the doubtful nodes "
                "together, so the communities shown come from Binder's estimate."
            )
        elif shown != mode:
            why = (
                "the others are too uncertain to draw"
                if shown < mode
                else "it sets doubtful nodes apart"
            )
            findings.append(f"The best single partition has {shown}, because {why}.")
        sure, n = int((fit.certainty >= SURE).sum()), fit.network.n_nodes
        findings.append(f"{sure:,} of {n:,} nodes are placed with probability {SURE:.0%} or more.")
        if away := int((fit.elsewhere >= _OFTEN).sum()):
            findings[-1] += (
                f" {away:,} {'has' if away == 1 else 'have'} a chance of {_OFTEN:.0%} or more of "
                "being in a community that is not shown ('elsewhere')."
            )
        return findings

    def pictures(self, fit: Reported, has_model: bool) -> Iterator[Picture]:
        """Those that the report adds for this family."""
        from pymc_sbm.diagnostics import plots  # Matplotlib is slow to import

        yield "How often two nodes share a community", partial(plots.coclustering, fit)
        if has_model and self.has_block_parameters:
            yield "How the communities link", partial(plots.blocks, fit)


def unrelabelled(contents: Contents) -> Contents:
    note = "the trace is not relabelled, because that would change the model's density"
    described = contents.description
    return contents._replace(description=described._replace(notes=(*described.notes, note)))
