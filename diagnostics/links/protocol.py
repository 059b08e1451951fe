"""What the stack asks of each of its inputs."""

from typing import Protocol

import numpy as np

Columns = dict[tuple[str, str], np.ndarray]  # by term and name; no value is negative


class Input(Protocol):
    def scores(self, first: np.ndarray, second: np.ndarray) -> Columns:
        """For pairs of positions that are not linked."""


def for_both_ends(term: str, values: dict[str, np.ndarray], *ends: np.ndarray) -> Columns:
    """From values by node."""
    return {
        (term, f"{place}'s {name}"): own[end]
        for name, own in values.items()
        for place, end in zip(("first", "second"), ends)
    }
