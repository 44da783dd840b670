"""The lattice and the site updates. No MPI and no files, apart from the cache of compiled code."""
