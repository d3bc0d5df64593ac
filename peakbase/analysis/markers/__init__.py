"""The evidence for one common peak, as a paper would show it."""
