"""A row for each node, as labels.csv and the report have it."""

import numpy as np
import pandas as pd

from pymc_sbm.networks.attributes import name_column
from pymc_sbm.networks.network import SIDE_NAMES
from pymc_sbm.output.reported import Reported


def node_table(fit: Reported, cut: pd.Series | None = None) -> tuple[pd.DataFrame, np.ndarray]:
    """The table, and each node's membership. With `cut`, both are of its coarser groups."""
    net, labels, shares = fit.network, fit.labels.to_numpy(), fit.membership.to_numpy()
    groups = np.arange(labels.max() + 1)
    if cut is not None:
        groups[labels] = cut
        shares = shares @ np.eye(cut.max() + 1)[groups]
    error = fit.certainty_se.to_numpy() if cut is None else fit.family.certainty_error(fit, groups)
    # No decimals beyond the first that the error touches.
    scale = 10 ** np.clip(np.ceil(-np.log10(np.nan_to_num(error, nan=0.01))), 2, 3)
    shares = np.round(shares * scale[:, None]) / scale[:, None]
    own = groups[labels]
    columns = {"id": net.ids, "community": own, "probability": shares[np.arange(len(own)), own]}
    if cut is not None:
        columns["uncut"] = labels
    if net.two_mode:
        columns["side"] = SIDE_NAMES[net.sides]
    columns["probability_se"] = np.ceil(error * scale) / scale
    columns["elsewhere"] = np.round(fit.elsewhere.to_numpy() * scale) / scale
    if (name := name_column(net)) is not None:
        columns["name"] = net.nodes[name].to_numpy()
    return pd.DataFrame(columns), shares
