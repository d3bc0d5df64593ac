"""Common peaks, matrices, comparisons, identification, quality control and figures."""
