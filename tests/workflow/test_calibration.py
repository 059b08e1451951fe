"""A small version of benchmarks/calibration.py."""

import runpy
from pathlib import Path

import numpy as np
import pytest

BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "calibration.py"))


def worst(claims):
    """In standard errors. In the outer bins mistakes are too rare for that error to hold."""
    table = BENCHMARK["reliability"](claims).iloc[1:-1]
    return ((table["true"] - table["stated"]).abs() / table["se"]).max()


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", ["bcdc", "finite, counts", "learned priors"])
def test_stated_probabilities_come_true_as_often_as_stated(name):
    claims, ranks = zip(*(BENCHMARK["one_network"](name, seed) for seed in range(60)))
    for kind in BENCHMARK["KINDS"]:
        assert worst([own[kind] for own in claims]) < 4
    assert BENCHMARK["uniformity"](ranks).min() > 0.001
    overstated = [(np.sqrt(own["links"][0]), own["links"][1]) for own in claims]
    assert worst(overstated) > 4


@pytest.mark.long
def test_on_thousands_of_nodes():
    claims = [BENCHMARK["large_network"](True, seed) for seed in range(3)]
    for kind in ("nodes", "pairs"):
        table = BENCHMARK["reliability"]([own[kind] for own in claims])
        assert len(table) == 7 and (table["true"] - table["stated"]).abs().max() < 0.06
