"""Sizes beyond which a file is refused before it can exhaust memory."""

from pymc_sbm.networks.errors import InputError

LIMITS = {
    "nodes": 5_000_000,
    "edges": 20_000_000,
    "lines": 25_000_000,
    "cells": 120_000_000,
    "characters in one line": 10_000_000,
    "levels of nesting": 100,
    "bytes when unpacked": 500_000_000,
}
HEAVIEST = 1e300  # of a weight, so that sums of them stay finite


def require_within(what: str, count: int) -> None:
    if count > LIMITS[what]:
        raise InputError(
            f"The file has more than {LIMITS[what]:,} {what}, which is the limit. "
            "Check that it is the right file and is not damaged, or read a part of the network."
        )
