"""100,000 peak lists, a small study beside them, and start-up."""

import timeit

import numpy as np

import peakbase
from benchmarks import inputs
from benchmarks.measuring import PEAKBASE, measured, median_seconds, peakbase_on


def whole_job(run, folder, study, sheet):
    return {
        "ingest": run("ingest", folder, "--study", study, "--samples", sheet),
        "cluster": run("cluster", study, "--study", study),
        "matrix": run("matrix", study, "-o", folder.with_suffix(".parquet")),
        "compare": run("compare", study, "--by", "group"),
    }


def small_study_seconds(run, scratch):
    folder = scratch / "lists-40"
    sheet, _ = inputs.peak_lists(folder, 40)
    jobs = [whole_job(run, folder, f"small-{number}", sheet) for number in range(5)]
    return {name: np.median([job[name].seconds for job in jobs]) for name in jobs[0]}


def peak_lists(scratch):
    costs = []
    for count in (10_000, 100_000):
        folder, db = scratch / f"lists-{count}", scratch / f"archive-{count}"
        sheet, mass = inputs.peak_lists(folder, count)
        costs.append(whole_job(peakbase_on(db), folder, "s", sheet))
    print("10,000 and 100,000 lists of 250 peaks")
    for name, small in costs[0].items():
        large = costs[1][name]
        print(f"  {name}: {small}; {large}; {large.seconds / small.seconds:.1f} times as long")

    run = peakbase_on(db)
    with peakbase.connect(db) as archive:
        found = archive.search(mass, "500ppm")["present_spectra"].sum()
        seconds = timeit.repeat(lambda: archive.search(mass, "500ppm"), number=1, repeat=5)
    whole = median_seconds(lambda: run("search", mass, "--tolerance", "500ppm"))
    print(f"  search, {found:,} hits: {np.median(seconds):.2f} s; the whole command {whole:.2f} s")
    beside = small_study_seconds(run, scratch)
    alone = small_study_seconds(peakbase_on(scratch / "archive-40"), scratch)
    for name, seconds in alone.items():
        print(f"  {name} of 40 lists: {seconds:.2f} s alone, {beside[name]:.2f} s in that archive")


def start_up(scratch):
    run = peakbase_on(scratch / "archive-start")
    inputs.peak_lists(scratch / "lists-2", 2)
    first = run("ingest", scratch / "lists-2", "--study", "s")
    print(f"The first ingest, which creates the archive: {first}")
    print(f"peakbase --help: {median_seconds(lambda: measured(PEAKBASE, '--help')):.2f} s")
    print(f"peakbase list studies: {median_seconds(lambda: run('list', 'studies')):.2f} s")
    print(f"peakbase demo: {measured(PEAKBASE, 'demo', scratch / 'demo')}")
