"""The loops over spheres and their links. The fluid's own kernels need none of them."""
