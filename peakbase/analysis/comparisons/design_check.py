"""What threatens a comparison's result, and which option mends it. It runs before any test."""

import shlex
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from peakbase.analysis.comparisons import loading
from peakbase.analysis.comparisons.confounding import confounding
from peakbase.analysis.comparisons.factors import Factor
from peakbase.analysis.comparisons.tested import Tested
from peakbase.analysis.matrices.matrix import Matrix
from peakbase.analysis.statistics.trend import scaled_ranks
from peakbase.store.connections import Connection
from peakbase.values import notes
from peakbase.values.errors import listing
from peakbase.values.labels import names_a_person

# With the fields' share, these make a warning for about one sound design in fifty.
_LOADING_P, _SPOTS_P = 0.005, 0.005
# Loading that is less surely uneven is named only if it may explain a flood of hits.
_SUSPECT_LOADING_P = 0.1
# An order that is only guessed must go surely both with the groups and with the spectra.
_GUESSED_ORDER_P = 0.002
_NO_CONDITIONS = ("sample", "spectrum")
_UNEQUAL_GROUPS = 2


class Threats(NamedTuple):
    warnings: list[str]
    if_hits_abound: list[str]


def check(connection: Connection, tested: Tested) -> Threats:
    brighter = _loading(connection, tested)
    warnings = [
        *tested.warnings,
        *_repeats(tested),
        *confounding(tested.some_balance, _factors(tested), tested.question),
        *_spots(tested),
        *(text for p, text in brighter if p < _LOADING_P),
        *_chosen_by_group(tested),
    ]
    return Threats(warnings, [text for p, text in brighter if _LOADING_P <= p < _SUSPECT_LOADING_P])


def _factors(tested: Tested) -> dict[str, Factor]:
    fields, question = tested.fields, tested.question
    units = [tested.for_presence.units[row] for row in tested.some_rows]
    passed_over = {question.by, *question.adjusted_for, *_NO_CONDITIONS}
    factors, seen = {}, set()
    for name in [*fields.stored, *fields.derived]:
        if name in passed_over or names_a_person(name):
            continue
        # A few labels such as '>89' do not make a number a category.
        mostly = len(fields[name].of_type("number")) > 4 * len(fields[name].of_type("text")) > 0
        numeric = fields.is_numeric(name) or mostly
        factor = fields.factor(units, name, numeric, question.by != "study")
        if factor.numbers is not None:
            # The run order may be a column of the sheet over again.
            ranks = scaled_ranks(factor.numbers[:, None]).tobytes()
            if ranks in seen:
                continue
            seen.add(ranks)
        if name != "file_order" or _stands_for_run_order(tested, factor):
            factors[name] = factor
    return factors


def _stands_for_run_order(tested: Tested, files: Factor) -> bool:
    """Files are often numbered group by group, whatever the run was. So their order counts only
    where nothing else gives one, and the spectra drift along it within their groups."""
    if files.numbers is None or not files.known.all() or tested.fields["run_order"].values:
        return False
    found = tested.some_balance.dependence(files.regressors)
    # One person's samples are alike and numbered together, which looks like drift.
    if not found or found.p >= _GUESSED_ORDER_P or tested.question.paired_by:
        return False
    studies = [tested.matrix.units[row].study for row in tested.some_rows]
    drift_p = loading.drift_p(tested.some_cells, tested.some_balance, files.numbers, studies)
    return drift_p < _GUESSED_ORDER_P


def _repeats(tested: Tested) -> Iterator[str]:
    units, question = tested.matrix.units, tested.question
    if question.paired_by:
        return
    groups = tested.design.groups if tested.design.numbers is None else [""] * len(units)
    for name in filter(names_a_person, tested.fields.stored):
        if name in (question.by, *question.stratify):
            continue
        counts = Counter((u.study, g, u.label(name)) for u, g in zip(units, groups, strict=True))
        if repeated := sorted({who for (*_, who), n in counts.items() if who and n > 1}):
            yield (
                f"Several samples have the same {name} ({listing(repeated, 4)}), and each counts "
                "as independent, which makes p-values too small. Give --test linear --paired-by "
                f"{shlex.quote(name)}; or if they are replicates, give the sheet to `peakbase "
                f"label` with --sample-column {shlex.quote(name)}."
            )
    if repeated := [name for name, n in Counter(unit.sample for unit in units).items() if n > 1]:
        yield (
            f"Samples named alike in several studies ({listing(repeated, 4)}) are taken to be "
            "different people. If they are not, compare one study with --where."
        )


def _spots(tested: Tested) -> Iterator[str]:
    if tested.uneven_spots is None:
        return
    counts, groups = (
        np.array([len(u.spectra) for u in tested.all_spots]),
        np.array(tested.design.groups),
    )
    means = (f"{counts[groups == name].mean():.2g} in {name}" for name in sorted(set(groups)))
    each = f" ({listing(means, 4)})" if tested.design.numbers is None else ""
    said = (
        f"The number of spots a sample goes with {tested.question.by}{each}, which alone makes "
        "peaks seem to differ. "
    )
    if tested.for_presence is tested.matrix:
        said += "The surplus spots were left out, so that like is compared with like."
    else:
        said += (
            "Presence was judged without the surplus spots. Intensity was not, which can mislead a "
            "test where peaks are weak: --test exact leaves them out of both."
        )
    if tested.uneven_spots < _SPOTS_P:
        yield said
    else:
        notes.tell(said)


def _loading(connection: Connection, tested: Tested) -> list[tuple[float, str]]:
    """Each finding with its p-value."""
    units, method = [tested.matrix.units[row] for row in tested.some_rows], tested.choice.normalize
    balance = tested.some_balance
    shift = loading.shift_of(tested.some_cells, balance, tested.question.by)
    if method == "none":
        remedy = "If that is loading, most peaks will seem to differ: give --normalize pqn."
        return [(shift.p, f"{shift.words}. {remedy}")] if shift else []
    found = []
    if shift and method != "pqn":
        text = (
            f"{shift.words} after --normalize {method}, as when a few large peaks change and move "
            "all the others. --normalize pqn does not follow them."
        )
        found.append((shift.p, text))
    plain = replace(tested.choice, normalize="none")
    raw = Matrix(connection, tested.peak_set.id, units, plain).whole()
    if shift := loading.shift_of(raw, balance, tested.question.by):
        text = (
            f"{shift.words} before normalising, and the fainter spectra show fewer peaks. Scaling "
            "cannot bring those back: distrust presence, and hits that many samples lack."
        )
        found.append((max(shift.p, loading.detection_p(raw, balance)), text))
    return found


def _chosen_by_group(tested: Tested) -> Iterator[str]:
    sizes, by = Counter(tested.design.groups).values(), tested.question.by
    if tested.peak_set.parameters["within"] == by and max(sizes) >= _UNEQUAL_GROUPS * min(sizes):
        remedy = "Cluster" if tested.question.test == "exact" else "Use --test exact, and cluster"
        yield (
            f"The peak set was made with --within {shlex.quote(by)}, so it keeps stray peaks of a "
            f"group of {min(sizes)} that it would drop in one of {max(sizes)}, and they can pass "
            f"for markers. {remedy} without --within."
        )
