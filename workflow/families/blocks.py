"""The block models: IRM, MFM-SBM, the finite SBM and BCDC."""

import pymc as pm

from pymc_sbm.families.partitioned import Partitioned
from pymc_sbm.models.graph.inspection import label_variable, network_variables
from pymc_sbm.samplers.blocks.dependents import terms_on


class Blocks(Partitioned):
    name = "blocks"
    has_block_parameters = True

    def recognises(self, model: pm.Model) -> bool:
        return network_variables(model)[0] in terms_on(model, label_variable(model)).layers
