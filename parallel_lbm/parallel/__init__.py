"""The communicator, the decomposition and halos. The only place that imports mpi4py; no physics."""
