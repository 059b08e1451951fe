"""Real networks that need no download."""

from pymc_sbm.networks.network import Network


def les_miserables() -> Network:
    """77 characters of Hugo's novel, linked if they share a chapter (Knuth 1993, via NetworkX)."""
    import networkx as nx

    return Network.from_networkx(nx.les_miserables_graph(), weights=False)


def karate_club() -> Network:
    """34 members of a club that split in two (Zachary 1977, via NetworkX). See ``club``."""
    import networkx as nx

    return Network.from_networkx(nx.karate_club_graph(), weights=False)


def southern_women() -> Network:
    """Two-mode: 18 women and 14 events that they attended (Davis et al. 1941, via NetworkX)."""
    import networkx as nx

    return Network.from_networkx(nx.davis_southern_women_graph(), two_mode=True)
