"""Judges spectra by the isotope patterns of their peptides (Nicolardi et al. 2010)."""
