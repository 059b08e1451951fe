import pytest

from pymc_sbm.networks import read_network


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    """Write text or bytes exactly, and return the path."""
    folder = tmp_path_factory.mktemp("files")

    def write(content, name="network"):
        path = folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="module")
def read(write):
    def read(content, nodes=None, **options):
        nodes = write(nodes, "nodes") if isinstance(nodes, str | bytes) else nodes
        return read_network(write(content), nodes, **options)

    return read


@pytest.fixture(scope="session")
def links():
    """A network's edges by id: a set, or a dictionary of weights if it has them."""

    def links(net):
        pairs = [tuple(net.ids[edge]) for edge in net.edges]
        pairs = pairs if net.directed else [tuple(sorted(pair)) for pair in pairs]
        return set(pairs) if net.weights is None else dict(zip(pairs, net.weights))

    return links
