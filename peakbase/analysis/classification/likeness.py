"""Whether new samples resemble those that a model was fitted to, over all common peaks."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from peakbase.analysis.classification.scaling import FURTHEST, Scaling
from peakbase.values.arrays import Bools, Floats, Ints

# A sample is unlike if it lies this many robust deviations beyond the usual distance, and at least
# this many times as far.
_DEVIATIONS, _LEAST_FACTOR = 4, 1.4
_MAD_TO_DEVIATION = 1.4826
# In standard scores. A peak that hardly varies within groups must not decide alone.
_LEAST_SPREAD = 0.3


@dataclass(frozen=True)
class Likeness:
    """Of the `columns` that were used: their scaling, each group's mean standard score, and the
    spread about those. `limit` is the distance beyond which a sample is unlike."""

    columns: Ints
    scaling: Scaling
    means: Floats
    spread: Floats
    limit: float
    n_people: int

    @classmethod
    def fit(
        cls, columns: Ints, scaling: Scaling, values: Floats, group: Ints, person: Ints
    ) -> Self:
        means = np.array([values[group == at].mean(axis=0) for at in range(group.max() + 1)])
        sizes = np.array([len(set(person[group == at])) for at in range(len(means))])[group, None]
        # As if each sample had been left out of its group's mean, like the new ones.
        misses = (values - means[group]) * sizes / (sizes - 1)
        spread = np.maximum(np.sqrt((misses**2).mean(axis=0)), _LEAST_SPREAD)
        others = np.sqrt(((misses**2).sum(axis=0) - misses**2) / (len(misses) - 1))
        distances = _distances(misses / np.maximum(others, _LEAST_SPREAD))
        usual = np.median(distances)
        scatter = _MAD_TO_DEVIATION * np.median(np.abs(distances - usual))
        limit = max(usual + _DEVIATIONS * scatter, _LEAST_FACTOR * usual)
        return cls(columns, scaling, means, spread, float(limit), len(set(person)))

    def judge(self, intensity: Floats) -> tuple[Bools, float]:
        """Which samples are unlike; and by how many spreads the typical peak of them all has
        moved, beyond what chance would move it. Each is held against the group nearest to it."""
        values = self.scaling.apply(intensity[:, self.columns])
        distances = np.array([_distances((values - mean) / self.spread) for mean in self.means])
        misses = ((values - self.means[distances.argmin(axis=0)]) / self.spread).mean(axis=0)
        chance = 1 / len(values) + len(self.means) / self.n_people
        excess = max(float((misses**2).mean()) - 2 * chance, 0)
        return distances.min(axis=0) > self.limit, excess**0.5

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"scaling": vars(self.scaling)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        scaling = Scaling(**{name: np.array(each) for name, each in stored["scaling"].items()})
        columns, means, spread = (np.array(stored[name]) for name in ("columns", "means", "spread"))
        return cls(columns, scaling, means, spread, stored["limit"], stored["n_people"])


def _distances(misses: Floats) -> Floats:
    return np.asarray(np.sqrt((misses.clip(-FURTHEST, FURTHEST) ** 2).mean(axis=1)))
