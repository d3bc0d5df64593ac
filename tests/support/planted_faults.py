"""Copies of real spectra, with faults planted in some."""

import numpy as np
import pandas as pd

FAULTS = ["tenth", "polymer", "contaminant", "swap"]


def with_fault(rng, trace, fault, width):
    """The raw signal of a `Trace`, spoilt. `width` is its peaks' FWHM, relative to m/z."""
    mz, raw = trace.mz, trace.raw.astype(float)
    tallest = np.max(trace.smoothed - trace.baseline)
    if fault == "tenth":
        # A tenth of the ions has a tenth of the variance, of which scaling leaves a hundredth.
        steps = pd.Series(np.abs(np.diff(raw, 2, prepend=raw[0], append=raw[-1])))
        scatter = steps.rolling(201, center=True, min_periods=1).mean() / np.sqrt(12 / np.pi)
        return 0.1 * raw + rng.normal(0, 0.3 * scatter.to_numpy())
    low = max(mz[0], 1000)
    if fault == "polymer":
        centre = low * rng.uniform(1.4, 1.8)
        masses = 41 + 44.04 * (centre // 44.04 + np.arange(-12, 13))
        heights = 0.5 * tallest * np.exp(-0.5 * (np.arange(-12, 13) / 6) ** 2)
    else:
        masses, heights = [low * rng.uniform(1.3, 4)], [tallest]
    for mass, height in zip(masses, heights, strict=True):
        raw = raw + height * np.exp(-4 * np.log(2) * ((mz / mass - 1) / width) ** 2)
    return raw


def ingest_with_faults(archive, source, study, folder, share, seed):
    """Copies the study `source`. In that `share` of its samples one spot gets a fault, each of
    FAULTS in turn; a swapped spot changes labels with one of another group.
    Returns the faults by spectrum name."""
    rng = np.random.default_rng(seed)
    spectra = archive.spectra(source).query("status == 'ok'").reset_index(drop=True)
    width = archive.sql(
        "SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY width / mz) AS width FROM peaks "
        "WHERE study = $1 AND snr > 10",
        [source],
    )["width"][0]
    one_each = spectra.sample(frac=1, random_state=seed).drop_duplicates("sample")
    chosen = one_each.index[: round(share * len(one_each))]
    faults = {row: FAULTS[at % len(FAULTS)] for at, row in enumerate(chosen)}
    sheet = pd.DataFrame({"sample": spectra["sample"], "group": spectra["group_name"]})
    sheet["file"] = [f"S{row:03d}" for row in spectra.index]
    free = spectra[~spectra["sample"].isin(spectra["sample"][chosen])]
    for row in [row for row, fault in faults.items() if fault == "swap"]:
        pool = free if len(free) else spectra.drop(list(faults))
        differs = (
            pool["group_name"].fillna(pool["sample"])
            != (spectra["group_name"].fillna(spectra["sample"])[row])
        )
        pool = pool[differs] if differs.any() else pool
        other = rng.choice(pool.index)
        free = free[free["sample"] != spectra["sample"][other]]
        labels = ["sample", "group"]
        sheet.loc[[row, other], labels] = sheet.loc[[other, row], labels].to_numpy()
        faults[other] = "swap"
    folder.mkdir(parents=True)
    for row, name in spectra["spectrum"].items():
        trace = archive.trace(name, source)
        fault = faults.get(row, "swap")
        signal = trace.raw if fault == "swap" else with_fault(rng, trace, fault, width)
        values = tuple(np.column_stack([trace.mz, signal]).ravel().tolist())
        (folder / f"{sheet['file'][row]}.txt").write_text("%.4f\t%.6g\n" * len(signal) % values)
    archive.ingest(folder, study, samples=sheet, jobs=1)
    return {sheet["file"][row]: fault for row, fault in faults.items()}
