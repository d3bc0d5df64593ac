"""Randomised plate layouts (Cairns et al. 2008)."""
