"""Sizes and ratios from the formulas of Gurvich and Whitt (2010). Equation numbers are the paper's."""
