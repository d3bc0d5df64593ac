"""Finds pages that cannot be read, names what they held, and saves or mends the rest."""
