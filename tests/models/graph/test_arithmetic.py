import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

from pymc_sbm.models.graph.inspection import Reader


@pytest.mark.parametrize(
    ("expression", "expected", "is_plain"),
    [
        (lambda x, v: x * (1 - x) / 4 + 2, 0.5, True),
        (lambda x, v: pt.stack([x, 6 / x]), [3, 2], True),
        (lambda x, v: v.sum() * x, 21, False),
        (lambda x, v: v.prod(), 10, False),
        (lambda x, v: v / x, [2 / 3, 5 / 3], False),
        (lambda x, v: x**2 - x, 6, False),
    ],
)
def test_a_reader_gives_the_value_with_or_without_pytensor(expression, expected, is_plain):
    with pm.Model() as model:
        reader = Reader(model, [expression(pm.HalfNormal("x"), pm.Normal("v", shape=2))])
    (value,) = reader({"x_log__": np.log(3.0), "v": np.array([2.0, 5.0])})
    assert np.shape(value) == np.shape(expected) and value == pytest.approx(np.array(expected))
    assert is_plain == (not reader._computed)
