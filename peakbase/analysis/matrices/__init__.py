"""A peak set's cells as a matrix: which rows, how replicates combine, and on what scale."""
