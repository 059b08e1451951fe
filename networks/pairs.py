"""Pairs of node positions as single integers, for fast set operations."""

from typing import Any

import numpy as np

from pymc_sbm.networks.errors import InputError

MOST_LISTED = 5_000_000  # about 3,160 nodes, or 2,230 with direction


def pair_keys(pairs: np.ndarray, n: int, directed: bool) -> np.ndarray:
    first, second = pairs.astype(np.int64).T
    if directed:
        return first * n + second
    return np.minimum(first, second) * n + np.maximum(first, second)


def pairs_of(keys: np.ndarray, n: int) -> np.ndarray:
    return np.column_stack(np.divmod(keys.astype(np.int64), n))


def triangle_pairs(ranks: np.ndarray) -> np.ndarray:
    """The pairs (i, j), i < j, at these ranks in the order (0, 1), (0, 2), (1, 2), (0, 3), ..."""
    second = ((1 + np.sqrt(1 + 8 * ranks.astype(np.float64))) // 2).astype(np.int64)
    second -= second * (second - 1) // 2 > ranks  # the root can round up for huge ranks
    return np.column_stack([ranks - second * (second - 1) // 2, second])


def ranked_pairs(ranks: np.ndarray, n: int, directed: bool, n_rows: int = 0) -> np.ndarray:
    """The pairs at these ranks among all pairs of distinct nodes, or all across two sides."""
    if n_rows:
        first, second = np.divmod(ranks, n - n_rows)
        return np.column_stack([first, second + n_rows])
    if not directed:
        return triangle_pairs(ranks)
    first, second = np.divmod(ranks, n - 1)
    return np.column_stack([first, second + (second >= first)])


def count_pairs(n: Any, directed: bool, n_rows: int = 0) -> Any:
    if n_rows:
        return n_rows * (n - n_rows)
    return n * (n - 1) // (1 if directed else 2)


def part_of(keys: np.ndarray, parts: int, seed: int) -> np.ndarray:
    """Deal pairs into so many parts by a multiplicative hash, which needs no list of all pairs."""
    mixed = (keys.astype(np.uint64) + np.uint64(seed % 2**32)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return (mixed >> np.uint64(40)) % parts


def require_listable(count: int) -> None:
    if count > MOST_LISTED:
        raise InputError(
            f"A likelihood that is written pair by pair takes at most {MOST_LISTED:,} pairs, and "
            f"this network has {count:,}. Fit a part of it, or use a built-in model such as mfm, "
            "whose cost grows only with the links."
        )
