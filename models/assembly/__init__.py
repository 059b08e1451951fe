"""The parts from which the block models' builders put a graph together.

`irm`, `mfm`, `finite` and `bcdc` all take these options.

edge_prior : (float, float)
    Beta prior on each link probability. For counts or degree correction it is a gamma prior on
    each rate, in units of the network's mean rate.
degree_corrected : bool
    Give each node its own propensity to link, so that communities are not sorted by degree.
assortative : bool or "homogeneous"
    True shares one probability among all pairs of different communities. "homogeneous" also
    shares one within communities.
weights : "counts" or "real"
    How to model the weights of a weighted network. By default, whole positive numbers are counts.
known : str or mapping
    The given group of some nodes: an attribute that is missing elsewhere, or groups by node id.
layers : list of Network
    More networks on the same nodes, which share the partition. Their terms are named
    ``edges_2``, ``edges_3`` and so on.

`irm` and `bcdc` also take another partition prior.

prior : "crp", "mfm", "pitman-yor", "gnedin", or an integer k for the finite prior
    Each has its default parameters; `alpha` applies to "crp" and "pitman-yor".
"""
