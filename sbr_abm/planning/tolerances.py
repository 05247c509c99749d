"""The small numbers that keep rounding from deciding anything."""

EPSILON = 1e-9
"""Above the error of rounding, and below any real number of servers, share or cost."""
TINY = 1e-300
"""The least divisor. With it, nothing out of nothing is 0."""
SPECK = 1e-30
"""The weight of a class with no calls in a mean, which it decides only if no class has any."""
