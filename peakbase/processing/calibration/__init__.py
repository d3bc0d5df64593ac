"""Puts masses right, on peaks of known mass and by a learned error curve."""
