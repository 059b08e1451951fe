"""How all kernels are compiled, and those of the likelihoods. There is no PyMC here."""
