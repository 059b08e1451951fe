"""Step methods. Importing this package lets `pm.sample` pick them by itself."""

from pymc_sbm.samplers.base import register
from pymc_sbm.samplers.collapsed import CollapsedGibbs
from pymc_sbm.samplers.edge_partition import EdgePartitionGibbs
from pymc_sbm.samplers.logit_labels import LogitLabels
from pymc_sbm.samplers.scales import CovariateScales

__all__ = ["CollapsedGibbs", "CovariateScales", "EdgePartitionGibbs", "LogitLabels"]

register(CollapsedGibbs, EdgePartitionGibbs, LogitLabels, CovariateScales)
