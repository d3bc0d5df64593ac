"""Applies a saved model, unchanged, to a study."""

from collections.abc import Sequence

import numpy as np

from peakbase.analysis.chosen_rows import chosen_rows
from peakbase.analysis.classification import people, performance, stored
from peakbase.analysis.classification.labels import Labels
from peakbase.analysis.classification.likeness import Likeness
from peakbase.analysis.classification.panel import Panel
from peakbase.analysis.classification.performance import Classification
from peakbase.analysis.classification.scaling import Scaling
from peakbase.analysis.common_peaks import queries as common_peaks
from peakbase.analysis.comparisons.factors import Fields
from peakbase.analysis.matrices.cells import Columns
from peakbase.analysis.matrices.matrix import Matrix
from peakbase.analysis.matrices.normalisation import Normaliser
from peakbase.analysis.matrices.selection import Unit
from peakbase.analysis.records import queries as records
from peakbase.analysis.records import remaking, saved
from peakbase.analysis.statistics.roc import area_against_the_rest
from peakbase.store import catalogue
from peakbase.store.connections import Connection
from peakbase.values import notes
from peakbase.values.arrays import Floats
from peakbase.values.choice import Choice, Where
from peakbase.values.errors import PeakbaseError, listing

_PERMUTATIONS = 999
# A study is unlike the model's if more than this share of its samples are, or if its typical peak
# has moved by so many standard deviations.
_MANY_UNLIKE, _FAR_MOVED = 0.2, 0.6


def peak_set_of(connection: Connection, model: saved.Analysis) -> saved.Analysis:
    found = records.peak_set_of(connection, model)
    if found is None:
        name = model.parameters["peak_set"]
        again = remaking.command("classify", name, "--save", model.name, "--replace")
        raise PeakbaseError(
            f"The model {model.name!r} weighs the peaks of a peak set {name!r} that has been "
            f"replaced or deleted. Fit it anew, as with {again} and the options that the view "
            "models lists."
        )
    return found


def peak_set_lacking(connection: Connection, name: str, study: str) -> str | None:
    """The name of the model's peak set, if the study has spectra that are not yet fitted to it."""
    peak_set = peak_set_of(connection, saved.find(connection, saved.MODEL, name))
    spectra = common_peaks.processed_spectra(connection, [catalogue.study_id(connection, study)])
    fitted = common_peaks.fitted_results(connection, peak_set.id)
    lacks = any(one.status == "ok" and one.spectrum_id not in fitted for one in spectra)
    return peak_set.name if lacks else None


def predict(
    connection: Connection, name: str, study: str, where: Where, roles: Sequence[str] = ()
) -> Classification:
    model = saved.find(connection, saved.MODEL, name)
    peak_set, trained = peak_set_of(connection, model), stored.load(connection, model)
    saved.warn_of_changes(connection, model)
    used, kept = model.parameters, model.summary
    by, groups = used["by"], used["groups"]
    fields = Fields(connection, [catalogue.study_id(connection, study)])
    together = people.person_fields(fields, used["keep_together"], by)
    choice = Choice.of(roles, {**where, "study": [study]}, used["replicates"], used["normalize"])
    units = chosen_rows(connection, peak_set, [by, *together], choice)
    normaliser = kept["normaliser"] and Normaliser.from_json(kept["normaliser"])
    matrix = Matrix(connection, peak_set.id, units, choice, normaliser=normaliser)
    intensity = matrix.whole().intensity

    probabilities = _probabilities(trained, matrix.columns, intensity)
    known = [unit.only_value(by) for unit in units]
    unlike, moved = Likeness.from_json(kept["likeness"]).judge(intensity)
    seen = set(kept["spectra"])
    scores = performance.scores_table(units, known, groups, probabilities).assign(
        unlike=unlike, in_training=[any(s.spectrum_id in seen for s in u.spectra) for u in units]
    )
    rows = performance.judged(scores, groups).index.to_numpy()
    group = np.array([groups.index(known[row]) for row in rows], int)
    labels = Labels(group, people.people_of(units, known, fields, together)[rows], len(groups))
    p = performance.permutation_p(
        lambda of: area_against_the_rest(probabilities[rows], of.group),
        labels,
        _PERMUTATIONS,
        np.random.default_rng(0),
    )
    summary = performance.summary_table(probabilities[rows], labels, p)
    result = Classification(scores, summary, trained.peaks, used, [], name, study)
    new = [unit for unit, old in zip(units, scores["in_training"], strict=True) if not old]
    result.warnings.extend(
        [
            *_of_samples(result),
            *_of_likeness(result, moved, next(iter(where), "study")),
            *_of_people(model, new, fields),
        ]
    )
    return stored.announced(result)


def validations(connection: Connection, name: str) -> list[Classification]:
    """The model on each study of its peak set that has labelled samples which it never saw."""
    model, found = saved.find(connection, saved.MODEL, name), []
    for study in records.study_names(connection, model.peak_set_id) if model.peak_set_id else []:
        try:
            with notes.collected():
                result = predict(connection, name, study, {})
        except PeakbaseError:
            continue  # it has no study spectra
        if not result.judged["in_training"].all():
            found.append(result)
    return found


def _probabilities(model: Classification, columns: Columns, intensity: Floats) -> Floats:
    """From the model's rows alone, so that what the views show is what is applied. A sample that
    was not measured at one of its peaks has no score."""
    panel, intercepts = model.panel, np.array(model.parameters["intercepts"])
    place = {key: at for at, key in enumerate(columns.ids.tolist())}
    own = intensity[:, [place[key] for key in panel["common_peak_id"]]]
    scaling = Scaling(*(panel[name].to_numpy() for name in ("pedestal", "centre", "scale")))
    sides = model.parameters["groups"][-len(intercepts) :]
    weights = np.array([np.where(panel["group"] == side, panel["weight"], 0) for side in sides])
    probabilities = Panel(weights, intercepts).probabilities(scaling.apply(own))
    probabilities[np.isnan(own).any(axis=1)] = np.nan
    return probabilities


def _of_samples(result: Classification) -> list[str]:
    scores, by, groups = result.scores, result.parameters["by"], result.parameters["groups"]
    warnings, old = [], int(scores["in_training"].sum())
    if old == len(scores):
        warnings.append(
            "The model was fitted to these very samples, so their scores and figures flatter it. "
            "The honest ones are those that `peakbase classify` gave, in the view model_scores."
        )
    elif old:
        notes.tell(f"The figures leave out {notes.counted(old, 'sample')} that it was fitted to.")
    if len(lost := scores.loc[scores["score"].isna(), "sample"]):
        warnings.append(
            "No score, since the spectra do not reach all of the panel's peaks: "
            f"{notes.counted(len(lost), 'sample')} ({listing(lost, 6)})."
        )
    if others := sorted(set(scores["group"].dropna()).difference(groups)):
        said = (
            f"The model knows the {by} {listing(groups, 6)}. Samples of {listing(others, 6)} are "
            "scored, and left out of the figures."
        )
        if set(groups) <= set(scores["group"]):
            notes.tell(said)
        else:
            warnings.append(f"{said} If only the names differ, correct them with `peakbase label`.")
    return warnings


def _of_likeness(result: Classification, moved: float, apart: str) -> list[str]:
    """`apart` is the field that tells these samples from the model's."""
    scores, signs = result.scores, []
    unlike = scores.loc[scores["unlike"], "sample"]
    which = (
        f"{len(unlike):,} of {notes.counted(len(scores), 'sample')} ({listing(unlike, 6)}) lie far "
        "from all of its groups"
    )
    if len(unlike) > _MANY_UNLIKE * len(scores):
        signs.append(which)
    elif len(unlike):
        notes.tell(f"The model may not suit every sample: {which}. See the column unlike.")
    if moved > _FAR_MOVED:
        signs.append(f"the typical peak has moved by {moved:.1f} standard deviations")
    pca = remaking.command("pca", result.parameters["peak_set"], "--by", apart, "-o", "pca.png")
    said = (
        f"The spectra of {result.study!r} are unlike the model's: {', and '.join(signs)}. Scores "
        "may be shifted, which harms sensitivity and specificity more than the AUC. To see how "
        f"they differ: {pca}."
    )
    return [said] if signs else []


def _of_people(model: saved.Analysis, new: Sequence[Unit], fields: Fields) -> list[str]:
    seen = set(map(tuple, model.summary["people"]))
    marks = people.marks_of(new, fields, model.parameters["keep_together"])
    shared = sorted({" ".join(mark) for own in marks for mark in own if mark in seen})
    said = (
        f"The model was fitted to other samples of {listing(shared, 4)}. If those are the same, "
        "this is no independent validation."
    )
    return [said] if shared else []
