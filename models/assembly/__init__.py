"""The parts from which the block models' builders put a graph together.

`irm`, `mfm`, `finite` and `bcdc` all take these options. Wherever a prior has a number, an
unnamed distribution such as ``pm.Gamma.dist(2, 1)`` makes it a variable.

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

prior : "crp", "mfm", "pitman-yor", "gnedin", an integer k, (rows, columns), or a distribution
    A number or a pair gives the finite prior. These have their default parameters, unlike a
    distribution such as ``sbm.PitmanYor.dist(1, 0.3)``; `alpha` applies to "crp" and
    "pitman-yor".
"""
