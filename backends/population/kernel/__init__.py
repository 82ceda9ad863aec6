"""The numba code of the population methods."""
