"""The commands of quality control."""

from typing import Annotated, Literal

from typer import Context, Option

from peakbase.cli.options import (
    Format,
    MoreValues,
    Normalize,
    Output,
    PeakSet,
    Roles,
    Study,
    Where,
    assignments,
)
from peakbase.cli.output import show
from peakbase.cli.session import command_group, examples, opened
from peakbase.values.errors import UsageError

commands = command_group(
    "Rank spectra, and check drift, replicates and variance.",
    "peakbase qc all --study discovery",
)

_Apply = Annotated[bool, Option("--apply", help="Exclude the spectra that fail.")]
_Tolerance = Annotated[
    str | None, Option(metavar="T", help="For finding common peaks. [default: from the data]")
]


@commands.command("all", epilog=examples("peakbase qc all --study discovery"))
def everything(
    context: Context,
    study: Study,
    peak_set: Annotated[
        str | None, Option(metavar="SET", help="For the variance, if several hold the study.")
    ] = None,
    format: Format = None,
    output: Output = None,
) -> None:
    """Run all that applies; list the spots to measure again.

    Each method keeps the settings that it was last given. Nothing is excluded.
    """
    with opened(context) as archive:
        archive.qc(study, peak_set)
        show(
            archive.qc_spots(study), format, output, ("plate", "spot", "sample", "action", "reason")
        )


@commands.command(
    epilog=examples(
        "peakbase qc isotopes --study discovery",
        "peakbase qc isotopes --study discovery --peptide 1465.8 --peptide 1865.2",
    )
)
def isotopes(
    context: Context,
    study: Study,
    more: MoreValues = None,
    peptide: Annotated[
        list[float] | None,
        Option(metavar="MZ", help="A peptide in every sample. [default: five are chosen]"),
    ] = None,
    cutoff: Annotated[
        float | None,
        Option(metavar="X", help="The highest QC value that passes. [default: by plate]"),
    ] = None,
    apply: _Apply = False,
    format: Format = None,
    output: Output = None,
) -> None:
    """Judge each spot by its peptides' isotope patterns. Low values are good."""
    with opened(context) as archive:
        try:
            peptides = [float(mz) for mz in _with_more(peptide, more)]
        except ValueError as error:
            raise UsageError(f"--peptide takes m/z values: {error}.") from None
        table = archive.qc_isotopes(study, peptides=peptides, cutoff=cutoff, apply=apply)
        show(table, format, output, ("spectrum", "qc_value", "rank", "passed", "reason"))


@commands.command(epilog=examples("peakbase qc rank --study discovery --apply"))
def rank(
    context: Context,
    study: Study,
    apply: _Apply = False,
    format: Format = None,
    output: Output = None,
) -> None:
    """Pass or fail each spectrum, say why, and rank it in its sample."""
    with opened(context) as archive:
        table = archive.qc_rank(study, apply=apply)
        show(table, format, output, ("spectrum", "score", "rank", "verdict", "reason"))


@commands.command(
    epilog=examples(
        "peakbase qc drift --study discovery",
        "peakbase qc drift --study discovery --reference-where plate=D0 --trim 1",
    )
)
def drift(
    context: Context,
    study: Study,
    more: MoreValues = None,
    reference: Annotated[
        list[str] | None,
        Option(metavar="SPECTRUM", help="The reference set. [default: the role reference]"),
    ] = None,
    reference_where: Annotated[
        list[str] | None, Option(metavar="FIELD=VALUE", help="Or the QC spectra with this label.")
    ] = None,
    trim: Annotated[
        int | None, Option(metavar="N", help="Take the N most extreme out of the reference set.")
    ] = None,
    tolerance: _Tolerance = None,
    format: Format = None,
    output: Output = None,
) -> None:
    """Look for a change of the instrument during the study.

    Pool spectra are tested against the reference set, or else the study's own over the run.
    """
    with opened(context) as archive:
        table = archive.qc_drift(
            study,
            reference=_with_more(reference, more),
            reference_where=assignments("--reference-where", reference_where),
            trim=trim,
            tolerance=tolerance,
        )
        show(
            table, format, output, ("spectrum", "plate", "distance", "p_value", "flagged", "reason")
        )


@commands.command(
    epilog=examples("peakbase qc replicates --study discovery --min-mz 1200 --max-mz 3000")
)
def replicates(
    context: Context,
    study: Study,
    segments: Annotated[
        int | None, Option(metavar="N", help="Equal parts of the mass range. [default: 4]")
    ] = None,
    min_mz: Annotated[float | None, Option(metavar="MZ", help="Where the range starts.")] = None,
    max_mz: Annotated[float | None, Option(metavar="MZ", help="Where the range ends.")] = None,
    tolerance: _Tolerance = None,
    format: Format = None,
    output: Output = None,
) -> None:
    """Check that replicates agree.

    They should agree as well as pool spectra, or else other replicates, do.
    """
    with opened(context) as archive:
        table = archive.qc_replicates(
            study, segments=segments, min_mz=min_mz, max_mz=max_mz, tolerance=tolerance
        )
        brief = ("spectrum_a", "spectrum_b", "segment", "n_flags", "percent_different", "flagged")
        show(table, format, output, brief)


@commands.command(
    epilog=examples(
        "peakbase qc variance peaks --summary",
        "peakbase qc variance peaks --factor sample --factor plate --method ml",
    )
)
def variance(
    context: Context,
    peak_set: PeakSet,
    more: MoreValues = None,
    factor: Annotated[
        list[str] | None,
        Option(metavar="FIELD", help="[default: group, sample, day, plate and spot, if they fit]"),
    ] = None,
    method: Annotated[
        Literal["reml", "ml", "gibbs"], Option(help="Gibbs sampling also gives intervals.")
    ] = "reml",
    normalize: Normalize = "none",
    where: Where = None,
    roles: Roles = None,
    iterations: Annotated[int, Option(metavar="N", help="Of each of three chains.")] = 2500,
    seed: Annotated[int, Option(metavar="N", help="For the chains' random numbers.")] = 0,
    summary: Annotated[
        bool, Option("--summary", help="Show a row a component, over all peaks.")
    ] = False,
    peaks: Annotated[bool, Option("--peaks", help="Show each peak's mean and CV.")] = False,
    format: Format = None,
    output: Output = None,
) -> None:
    """Split each peak's variance among the design's factors."""
    with opened(context) as archive:
        if summary and peaks:
            raise UsageError("Give --summary or --peaks, not both.")
        table = archive.qc_variance(
            peak_set,
            _with_more(factor, more),
            method=method,
            normalize=normalize,
            where=assignments("--where", where),
            roles=roles,
            iterations=iterations,
            seed=seed,
        )
        if (summary or peaks) and (stored := archive.qc_result("variance", peak_set)):
            table = stored.details["summary" if summary else "peaks"]
        show(table, format, output)


@commands.command(epilog=examples("peakbase qc chart --study discovery --study validation"))
def chart(
    context: Context,
    more: MoreValues = None,
    study: Annotated[list[str] | None, Option(metavar="S", help="[default: all]")] = None,
    format: Format = None,
    output: Output = None,
) -> None:
    """Chart pool spectra over time and across studies."""
    with opened(context) as archive:
        table = archive.qc_chart(_with_more(study, more))
        show(
            table,
            format,
            output,
            ("study", "spectrum", "measure", "value", "low", "high", "flagged"),
        )


def _with_more(values: list[float] | list[str] | None, more: list[str] | None) -> list[str]:
    if more and not values:
        raise UsageError(f"{more[0]!r} follows no option that takes it. --help shows an example.")
    return [str(value) for value in (*(values or ()), *(more or ()))]
