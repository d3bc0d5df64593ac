"""A PostgreSQL archive for MALDI-TOF, SELDI and MALDI-FTICR peptide profiling."""

__version__ = "0.1.0"
