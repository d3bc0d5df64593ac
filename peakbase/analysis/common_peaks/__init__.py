"""Common peaks: SQL counts and assigns the peaks; numpy sees only histograms and anchors."""
