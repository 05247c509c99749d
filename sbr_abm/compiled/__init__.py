"""The dynamics of the Mesa model again, in numba."""
