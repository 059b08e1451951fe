"""Models whose likelihood of pairs is the user's own."""

from collections.abc import Iterator

import numpy as np
import pymc as pm

from pymc_sbm.diagnostics.arviz_versions import Trace
from pymc_sbm.diagnostics.draws import points
from pymc_sbm.families.base import Family
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.description.tables import Tables, combinations
from pymc_sbm.networks.network import Network
from pymc_sbm.samplers.chain import Length


class Own(Family):
    name = "own"
    divergence_remedy = "That happens when a label is often empty. Try fewer, or firmer priors."

    def usual_length(self, model: pm.Model, network: Network) -> Length:
        """NUTS needs its tuning at any size."""
        return Length(400, 500, 1)

    def is_degree_blind(self, model: pm.Model) -> bool:
        return False

    def notes(self, model: pm.Model, trace: Trace) -> Iterator[str]:
        described = describe(model)
        k, point = described.labels.n_labels, next(points(trace, model, 1))
        for term, (factor, network, *_) in described.own_networks.items():
            # With a parameter for each end, the table would differ from its mirror image anyway.
            if network.directed or network.two_mode or len(factor.columns) > len(factor.observed):
                continue
            table = Tables(model, [factor], combinations(k))(point).reshape(-1, k, k) if k else None
            if table is not None and not np.allclose(table, table.swapaxes(1, 2)):
                yield (
                    f"the pairs have no direction, but {term.name!r} treats the labels (a, b) "
                    "otherwise than (b, a), so the result depends on the order of the nodes; make "
                    "its table of parameters symmetric"
                )
