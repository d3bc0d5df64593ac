"""A panel: the weights of a few peaks, and the scores that they give."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_expit, softmax

from peakbase.values.arrays import Floats

# Groups weigh alike in the fit, so this favours neither, whatever their sizes.
THRESHOLD = 0.5


@dataclass(frozen=True)
class Panel:
    """A row of `weights` for each group against the rest; of two groups, only for the second."""

    weights: Floats
    intercepts: Floats

    def probabilities(self, values: Floats) -> Floats:
        """A row a sample and a column a group."""
        odds = values @ self.weights.T + self.intercepts
        both = np.hstack([-odds, odds]) if len(self.weights) == 1 else odds
        return np.asarray(softmax(log_expit(both), axis=1))
