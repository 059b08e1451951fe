"""Communities that change over time. A name holds for all the times of a draw."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.graph.traversal import ancestors

from pymc_sbm.diagnostics.arviz_versions import Trace
from pymc_sbm.diagnostics.convergence import as_table, disagreement, quantity_row
from pymc_sbm.diagnostics.draws import label_draws
from pymc_sbm.diagnostics.dynamic import names, prediction
from pymc_sbm.diagnostics.dynamic.changes import labels_row
from pymc_sbm.diagnostics.prediction.checks import PredictiveCheck
from pymc_sbm.families.base import Family, unrelabelled
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.networks.poisson import count_dispersion
from pymc_sbm.networks.network import Network
from pymc_sbm.output import time_summary
from pymc_sbm.output.reported import Estimate, Reported
from pymc_sbm.output.saving import Contents
from pymc_sbm.output.summary import Summary
from pymc_sbm.samplers.chain import Length


class OverTime(Family):
    name = "dynamic"
    divergence_remedy = "Give it a step with a higher target_accept."

    def usual_length(self, model: pm.Model, network: Network) -> Length:
        return Length(tune=200, draws=400, thin=1)

    def checked(self, model: pm.Model) -> list[str]:
        """Those that a user added. The links show only the product of the builder's factors."""
        built = set(ancestors(describe(model).paths.inputs.values()))
        return [rv.name for rv in model.free_RVs if rv not in built]

    def is_degree_blind(self, model: pm.Model) -> bool:
        return False

    def notes(self, model: pm.Model, trace: Trace) -> Iterator[str]:
        line = describe(model).timeline
        if line and any(map(count_dispersion, line.networks.values())):
            yield (
                "the counts are far more spread out than a Poisson allows, so the communities may "
                "follow the size of the weights alone; try weights=False (--no-weights)"
            )

    def truncation_level(self, model: pm.Model) -> int:
        return describe(model).labels.n_labels

    def prepared(self, contents: Contents, model: pm.Model) -> Contents:
        line, trace = describe(model).timeline, contents.idata
        assert line is not None
        orders = names.naming(label_draws(trace), self.truncation_level(model))
        renamed: Trace | None
        if contents.description.recipe:  # whose priors treat all names alike
            renamed = names.renamed_trace(trace, orders, line.directed)
        else:
            renamed = names.renamed_if_symmetric(trace, orders, line.directed, model)
        if renamed is None:
            return unrelabelled(contents)._replace(timeline=(line.networks, orders))
        return contents._replace(idata=renamed, timeline=(line.networks, np.sort(orders)))

    def label_draws(self, contents: Contents) -> np.ndarray:
        z, (_, orders) = label_draws(contents.idata), contents.timeline or ()
        return z if (np.diff(orders) > 0).all() else names.renamed(z, orders)

    def estimate(self, fit: Reported) -> Estimate:
        shares = names.membership(fit.label_draws, fit.label_draws.max() + 1)
        return Estimate(shares.argmax(axis=1), "likeliest")

    def membership(self, fit: Reported) -> np.ndarray:
        shares = names.membership(fit.label_draws, fit.label_draws.max() + 1)
        return shares[:, : fit.labels.max() + 1]

    def traces(self, fit: Reported, model: pm.Model | None) -> dict[str, np.ndarray | None]:
        return {"n_switches": fit._history.moves}

    def convergence(self, fit: Reported) -> pd.DataFrame:
        history = fit._history
        rows = {
            "n_communities": quantity_row(fit._counts),
            "n_switches": quantity_row(history.moves),
        }
        rows["labels"] = labels_row(history.agreement, fit.certainty.mean(), history.chains)
        added = {name: fit.idata.posterior[name].values for name in fit.description.checked}
        return as_table(rows | {name: quantity_row(own) for name, own in added.items() if own.size})

    def disagreement(self, fit: Reported) -> str | None:
        found = disagreement(fit.diagnostics)
        return found and f"{found} {fit._history.disputes()}"

    def truncation(self, fit: Reported) -> str | None:
        if fit.labels.nunique() < (k := fit.description.k_max):
            return None
        return f"All k = {k} communities are in use, so there may be more. To see, raise k (--k)."

    def predict(self, fit: Reported, pairs: Any, layer: Any) -> np.ndarray:
        return prediction.predict(fit, fit.model, pairs, layer)

    def simulate(
        self, fit: Reported, draws: int, seed: int | None, layer: Any, weights: bool | None
    ) -> list[Any]:
        return prediction.simulate(fit, fit.model, draws, seed, layer, weights)

    def check(
        self, fit: Reported, draws: int | None, seed: int | None, layer: Any
    ) -> PredictiveCheck:
        return prediction.check(fit, fit.model, draws, seed, layer)

    def summary(self, fit: Reported) -> Summary:
        return time_summary.summarise(fit)

    def report(self, fit: Reported) -> str:
        from pymc_sbm.output.time_report import report_page  # Matplotlib is slow to import

        return report_page(fit)
