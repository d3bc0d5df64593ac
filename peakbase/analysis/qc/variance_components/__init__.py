"""Splits each peak's variance among the factors of the design (Cairns et al. 2008)."""
