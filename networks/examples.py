"""Real networks that need no download."""

from pymc_sbm.networks.network import Network


def les_miserables() -> Network:
    """The characters of Hugo's novel, linked if they share a chapter (Knuth 1993, via NetworkX).

    Returns
    -------
    Network
        77 nodes, without weights or attributes.
    """
    import networkx as nx

    return Network.from_networkx(nx.les_miserables_graph(), weights=False)


def karate_club() -> Network:
    """Friendships in a club that split in two (Zachary 1977, via NetworkX).

    Returns
    -------
    Network
        34 nodes. The attribute ``club`` is the side that each member took.
    """
    import networkx as nx

    return Network.from_networkx(nx.karate_club_graph(), weights=False)


def southern_women() -> Network:
    """Women and the social events that they attended (Davis et al. 1941, via NetworkX).

    Returns
    -------
    Network
        Two-mode, with 18 women and 14 events.
    """
    import networkx as nx

    return Network.from_networkx(nx.davis_southern_women_graph(), two_mode=True)
