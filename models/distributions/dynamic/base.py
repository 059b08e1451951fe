"""A variable that knows which node is present when, and how many communities there may be."""

from typing import Any

from pymc_sbm.models.graph.pytensor_internals import FixedShapeRV
from pymc_sbm.models.terms import Term
from pymc_sbm.networks.timeline import Timeline


class TimelineRV(Term, FixedShapeRV):
    __props__ = (*Term.__props__, "timeline", "k")

    def __init__(self, *, timeline: Timeline, k: int, **kwargs: Any) -> None:
        self.timeline, self.k = timeline, k
        super().__init__(**kwargs)

    def __str__(self) -> str:
        return f"{self.name}_rv"
