"""The families of models. A new one is a file here, and an entry in `FAMILIES`."""

import pymc as pm

from pymc_sbm.families.blocks import Blocks
from pymc_sbm.families.logit import Logit
from pymc_sbm.families.overlapping import Overlapping
from pymc_sbm.families.partitioned import Partitioned
from pymc_sbm.families.protocol import Family

_IN_ORDER: tuple[Family, ...] = (Blocks(), Logit(), Overlapping(), Partitioned())
FAMILIES = {family.name: family for family in _IN_ORDER}


def family_of(model: pm.Model) -> Family:
    return next(family for family in _IN_ORDER if family.recognises(model))
