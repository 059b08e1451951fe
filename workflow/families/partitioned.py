"""What holds for any model that puts each node in one community."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import pymc as pm

from pymc_sbm.diagnostics.arviz_versions import Trace
from pymc_sbm.diagnostics.fitted import CommunityMatrix, Fitted
from pymc_sbm.diagnostics.partitions.block_parameters import block_means
from pymc_sbm.diagnostics.partitions.estimates import SURE, count_communities, summary_partition
from pymc_sbm.diagnostics.partitions.growth import completed
from pymc_sbm.diagnostics.partitions.membership import certainty_error, membership
from pymc_sbm.diagnostics.partitions.overlap import Overlap
from pymc_sbm.diagnostics.partitions.strangers import apart
from pymc_sbm.diagnostics.partitions.symmetry import aligned
from pymc_sbm.diagnostics.traces import log_densities
from pymc_sbm.families.protocol import Estimate, Picture
from pymc_sbm.models.distributions.covariates.multinomial import BlockMultinomialRV
from pymc_sbm.models.distributions.networks.latent_counts import are_extra_counts
from pymc_sbm.models.distributions.networks.regression import RegressionRV
from pymc_sbm.models.distributions.partitions.gibbs_type import PartitionRV
from pymc_sbm.models.graph.inspection import (
    inputs_of,
    label_variable,
    network_of,
    observed_value,
    weight_variables,
)
from pymc_sbm.networks.errors import counted
from pymc_sbm.samplers.blocks.posterior.dependents import explicit_propensities
from pymc_sbm.samplers.chain import Length

_FULL_LENGTH_SIZE = 2_500  # nodes, edges, unobserved pairs and non-zero features
_OFTEN = 0.25


class Partitioned:
    """By itself, the family of hand-written models that belong to no other."""

    name = "other"
    divergence_remedy = "Give them firmer priors, or pass step=pm.NUTS(..., target_accept=0.95)."
    has_block_parameters = False
    membership_words = ("Membership probabilities", "probability")

    def recognises(self, model: pm.Model) -> bool:
        return True

    def usual_length(self, model: pm.Model) -> Length:
        """A larger network has dearer draws, and its chains differ by where their searches ended,
        which more draws would not mend."""
        network = network_of(model)
        size = network.n_nodes + network.n_edges + len(network.unobserved)
        for rv in model.observed_RVs:
            if isinstance(rv.owner.op, BlockMultinomialRV):
                size += len(observed_value(model, rv))
        draws = 50 * int(np.clip(20 * np.sqrt(_FULL_LENGTH_SIZE / size), 5, 20))
        return Length(draws // 2, draws, 1)

    def open_length(self, model: pm.Model) -> Length:
        return self.usual_length(model)

    def checked(self, model: pm.Model) -> list[str]:
        # Propensities, effects and extra counts follow the data and the labels, and are many.
        unchecked = [label_variable(model), *explicit_propensities(model)]
        unchecked += [own for rv in weight_variables(model) for own in inputs_of(rv)[4:]]
        regressions = (rv for rv in model.observed_RVs if isinstance(rv.owner.op, RegressionRV))
        unchecked += [inputs_of(rv)[4] for rv in regressions]
        return [
            rv.name for rv in model.free_RVs if rv not in unchecked and not are_extra_counts(rv)
        ]

    def truncation_level(self, model: pm.Model) -> int:
        return 0

    def relabelled(self, fit: Fitted) -> Trace | None:
        return aligned(fit.idata, fit.model, fit.labels.to_numpy())

    def estimate(self, fit: Fitted) -> Estimate:
        labels, rule = summary_partition(fit.label_draws, 1 + fit.network.two_mode)
        z = label_variable(fit.model)
        is_open = (
            isinstance(op := z.owner.op, PartitionRV) and op.n_labels(*inputs_of(z)[1:]) is None
        )
        labels = completed(fit.label_draws, labels, fit.network.sides, is_open)
        return Estimate(apart(fit.label_draws, labels, membership(fit.label_draws, labels)), rule)

    def membership(self, fit: Fitted) -> np.ndarray:
        return membership(fit.label_draws, fit.labels.to_numpy())

    def certainty_error(self, fit: Fitted, groups: np.ndarray) -> np.ndarray:
        chains = fit.idata.posterior.sizes["chain"]
        return certainty_error(fit.label_draws, fit.labels.to_numpy(), chains, groups)

    def counts(self, fit: Fitted) -> np.ndarray:
        return count_communities(fit.label_draws).reshape(fit.idata.posterior.sizes["chain"], -1)

    def log_densities(self, trace: Trace, model: pm.Model | None) -> np.ndarray | None:
        return log_densities(trace, model)

    def overlap(self, fit: Fitted) -> Overlap | None:
        return None

    def slopes(self, fit: Fitted) -> pd.DataFrame | None:
        return None

    def between_communities(self, fit: Fitted) -> CommunityMatrix:
        table = block_means(fit.idata, fit.model, fit.labels.to_numpy())
        return CommunityMatrix("Link probability or rate", table)

    def how_many(self, fit: Fitted) -> str | None:
        return None

    def findings(self, fit: Fitted, rule: str) -> list[str]:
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

    def pictures(self, fit: Fitted, has_model: bool) -> Iterator[Picture]:
        from pymc_sbm.diagnostics import plots  # Matplotlib is slow to import

        yield "How often two nodes share a community", partial(plots.coclustering, fit)
        if has_model and self.has_block_parameters:
            yield "How the communities link", partial(plots.blocks, fit)
