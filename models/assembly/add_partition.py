"""The prior on the partition that a block model's builder adds."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike

from pymc_sbm.models.distributions.partitions.priors import (
    CRP,
    MFM,
    DirichletMultinomial,
    Gnedin,
    PitmanYor,
)
from pymc_sbm.models.graph.recipe import note
from pymc_sbm.networks.attributes import codes_of
from pymc_sbm.networks.errors import require_choice
from pymc_sbm.networks.network import Network

Prior = str | int
Known: TypeAlias = str | Mapping[Any, Any] | pd.Series | None


def known_groups(net: Network, known: Known) -> np.ndarray | None:
    if known is None:
        return None
    if isinstance(known, str):
        return codes_of(net.column(known))
    groups = dict(known)
    column = np.full(net.n_nodes, None, dtype=object)
    column[net.locate(list(groups))] = pd.Series(list(groups.values()), dtype=object)
    return codes_of(pd.Series(column))


def add_partition(
    net: Network, prior: Prior, alpha: TensorLike, usual_alpha: float, known: Known
) -> Variable:
    if prior not in ("crp", "pitman-yor") and (isinstance(alpha, Variable) or alpha != usual_alpha):
        note(pm.Model.get_context(), f"alpha has no effect, because the prior is {prior!r}")
    options: dict[str, Any] = {"n": net.n_nodes, "known": known_groups(net, known), "dims": "node"}
    if not isinstance(prior, str):
        return DirichletMultinomial("z", prior, **options)
    require_choice("prior", prior, ["crp", "mfm", "pitman-yor", "gnedin"])
    if prior in ("crp", "pitman-yor"):
        return (CRP if prior == "crp" else PitmanYor)("z", alpha, **options)
    return (MFM if prior == "mfm" else Gnedin)("z", **options)
