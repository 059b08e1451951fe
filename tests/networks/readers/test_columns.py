"""Which columns are the ends, the times and the weights."""

import numpy as np
import pandas as pd
import pytest

from pymc_sbm.networks import InputError, Network
from pymc_sbm.networks.errors import InputWarning

RNG = np.random.default_rng(0)
I = RNG.integers(1, 41, 300)  # noqa: E741
J = (I + RNG.integers(0, 39, 300)) % 40 + 1
LINKS = {tuple(sorted(map(str, pair))) for pair in zip(I, J)}
STEPS = np.sort(RNG.integers(0, 200, 300))
TIMES = {
    "seconds": 20 * STEPS,
    "waves": STEPS // 50 + 1,
    "unix": 1_600_000_000 + RNG.permutation(STEPS),
    "dates": pd.Timestamp("2020-01-01") + pd.to_timedelta(STEPS, "D"),
}


def table(*columns, separator=" "):
    return pd.DataFrame(dict(enumerate(columns))).to_csv(sep=separator, header=False, index=False)


@pytest.mark.parametrize("head", ["", "# t i j\n", "when who whom\n", "% time caller callee\n"])
@pytest.mark.parametrize("kind", TIMES)
def test_a_contact_list(read, links, head, kind):
    assert links(read(head + table(TIMES[kind], I, J))) == LINKS


@pytest.mark.parametrize(
    "columns",
    [
        (TIMES["seconds"], I, J, np.array(list("ABC"))[I % 3], np.array(list("ABC"))[J % 3]),
        (TIMES["unix"], I, J, I % 3, J % 3),
        (TIMES["seconds"], I, J, I % 3, J % 3),
        (I, np.array(list("ABC"))[I % 3], J, np.array(list("ABC"))[J % 3]),
        (I, J, TIMES["seconds"]),
        (I, J, RNG.integers(1, 6, 300)),
        (I, J, RNG.integers(1, 41, 300)),
        (I, J, RNG.integers(1, 6, 300), TIMES["unix"]),
    ],
)
def test_other_columns_are_not_ends(read, links, columns):
    assert links(read(table(*columns))) == LINKS


def test_times_that_are_also_ids_need_the_columns_named(read, links):
    text = table(np.sort(RNG.integers(1, 61, 300)), I, J)
    with pytest.raises(InputError, match="--source, --target"):
        read(text)
    assert links(read(text, source=2, target="3")) == LINKS


@pytest.mark.parametrize("head", ["a,b,c\n", "Calls, by day\nx\na,B,c\n", "# a,b,c\n"])
def test_columns_by_name(read, links, head):
    net = read(head + "p,q,r\nq,p,s\n", source="c", target="b", directed=True)
    assert links(net) == {("r", "q"), ("s", "p")}


def test_positions_count_empty_columns(read, links):
    assert links(read(",1,2,3\n,2,3,4\n", source=3, target=4, header=False)) == {
        ("2", "3"),
        ("3", "4"),
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"source": "from"}, "Give both"),
        ({"source": 0, "target": 1}, "position from 1 to 2"),
        ({"source": "form", "target": "to"}, "Did you mean 'from'"),
        ({"source": "to", "target": 2}, "same column"),
    ],
)
def test_wrong_columns(read, options, message):
    with pytest.raises(InputError, match=message):
        read("from,to\na,b\n", **options)


@pytest.mark.parametrize("kind", ["seconds", "unix"])
@pytest.mark.parametrize("head", ["", "source target time\n"])
def test_times_are_not_offered_as_weights(read, head, kind):
    text = head + table(I, J, TIMES[kind])
    assert not any("weight" in note for note in read(text).notes)
    with pytest.warns(InputWarning, match="looks like times"):
        assert read(text, weights=True).weights.sum() == TIMES[kind].sum()


def test_a_weight_beside_a_time(read):
    net = read("from,to,time,calls\na,b,10,2\nb,c,20,3\n", weights=True)
    assert net.weights.tolist() == [2, 3]


def test_a_data_frame(links):
    frame = pd.DataFrame({"at": TIMES["seconds"], "who": I.astype(str), "whom": J.astype(str)})
    assert links(Network.from_edges(frame)) == LINKS
    assert links(Network.from_edges(frame, source="whom", target=2)) == LINKS


SIMILAR = pd.DataFrame(np.corrcoef(RNG.normal(size=(5, 9))), list("abcde"), list("abcde"))
UPPER = SIMILAR.to_numpy()[np.triu_indices(5, 1)]


def test_weights_are_kept_if_nearly_every_pair_has_one(read):
    long = SIMILAR.stack().rename_axis(["from", "to"])
    for net in (
        read(SIMILAR.to_csv()),
        read(long.rename("weight").to_csv()),
        read(long.rename("r").to_csv(), weights="r"),
        Network.from_adjacency(SIMILAR),
    ):
        np.testing.assert_allclose(net.weights, UPPER)
    assert read(SIMILAR.to_csv(), weights=False).weights is None
    assert Network.from_adjacency(np.ones((5, 5))).weights is None
    with pytest.raises(InputError, match=r"\('r'\) with weights="):
        read(long.rename("r").to_csv())
    with pytest.raises(InputError, match=r"\('r'\) with weights="):
        Network.from_edges(long.rename("r").reset_index())
