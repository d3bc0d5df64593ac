"""Compares variance components with a loop over lme4, on a simulated design like Cairns's.

From the project's folder, with R and lme4 installed: python -m benchmarks.variance
"""

import time

import numpy as np
import pandas as pd

from peakbase.analysis.qc.variance_components import gibbs, likelihood
from tests.support.qc_studies import lme4_script, paper_design, planted_variances
from tests.support.rscript import through_r

N_PEAKS = 267


def percent(variances):
    return 100 * variances / variances.sum(axis=1, keepdims=True)


def main():
    rng = np.random.default_rng(2008)
    design = paper_design(rng)
    values, planted = planted_variances(rng, design, N_PEAKS)
    factors = list(design.to_numpy().T)
    table = design.join(pd.DataFrame(values).add_prefix("peak"))
    for method, restricted in (("REML", True), ("ML", False)):
        start = time.perf_counter()
        ours, converged = likelihood.fit(values, factors, restricted)
        seconds = time.perf_counter() - start
        theirs = through_r(lme4_script(design, restricted), table)
        their_seconds = theirs.pop("seconds")[0]
        apart = np.abs(percent(ours) - percent(theirs.to_numpy())).max(axis=1)
        print(
            f"{method}: {seconds:.2f} s, lme4 {their_seconds:.1f} s, "
            f"{their_seconds / seconds:.0f} times quicker. {converged.sum()} of {N_PEAKS} peaks "
            f"converged; shares differ by at most {apart.max():.3f} percentage points."
        )
    start = time.perf_counter()
    _, low, high, r_hat = np.moveaxis(gibbs.sample(values, factors, 2500, 0), 2, 0)
    covered = ((low <= planted) & (planted <= high)).mean(axis=0)
    shares = (f"{name} {c:.0%}" for name, c in zip([*design, "residual"], covered, strict=True))
    print(
        f"Gibbs: {time.perf_counter() - start:.1f} s, highest r_hat {r_hat.max():.3f}. "
        f"95% intervals cover: {', '.join(shares)}."
    )


if __name__ == "__main__":
    main()
