"""Identification of proteins from the masses of their peptides, tryptic or native."""

from peakbase.analysis.identification.fasta import Protein, find_protein, read_fasta
from peakbase.analysis.identification.search import identify, peptides_of

__all__ = ["Protein", "find_protein", "identify", "peptides_of", "read_fasta"]
