"""The tables of schema peakbase_data. A test holds the migrations to them."""

from datetime import datetime
from typing import Annotated, Any

from sqlalchemy import (
    ARRAY,
    REAL,
    CheckConstraint,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    SmallInteger,
    Table,
    Text,
    UniqueConstraint,
    text,
)
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

Key = Annotated[int, mapped_column(Identity(), primary_key=True)]
Json = Annotated[dict[str, Any], mapped_column(JSONB, server_default=text("'{}'::jsonb"))]
Now = Annotated[datetime, mapped_column(server_default=text("now()"))]
Slots = Annotated[list[int], mapped_column(ARRAY(Integer))]
Singles = Annotated[list[float], mapped_column(ARRAY(REAL))]
Doubles = Annotated[list[float], mapped_column(ARRAY(Double))]


def owned_by(target: str, **options: Any) -> Any:
    """A reference to the row that this one is deleted with."""
    return mapped_column(ForeignKey(target, ondelete="CASCADE"), **options)


def one_of(column: str, *allowed: str) -> CheckConstraint:
    return CheckConstraint(f"{column} IN ({', '.join(map(repr, allowed))})", name=column)


class Base(DeclarativeBase):
    metadata = MetaData(
        schema="peakbase_data",
        naming_convention={
            "pk": "%(table_name)s_pk",
            "fk": "%(table_name)s_%(column_0_name)s_fk",
            "uq": "%(table_name)s_%(column_0_N_name)s_key",
            "ix": "%(table_name)s_%(column_0_N_name)s_ix",
            "ck": "%(table_name)s_%(constraint_name)s_check",
        },
    )
    type_annotation_map = {  # noqa: RUF012
        str: Text,
        float: Double,
        bytes: LargeBinary,
        datetime: DateTime(timezone=True),
    }


class Recipe(Base):
    __tablename__ = "recipe"
    id: Mapped[Key]
    name: Mapped[str] = mapped_column(unique=True)
    settings: Mapped[Json]
    created_at: Mapped[Now]


class Correction(Base):
    __tablename__ = "correction"
    name: Mapped[str] = mapped_column(primary_key=True)
    curve: Mapped[Json]
    learned_from: Mapped[str]
    created_at: Mapped[Now]


class Study(Base):
    __tablename__ = "study"
    __table_args__ = (CheckConstraint("name <> ''", name="name"),)
    id: Mapped[Key]
    name: Mapped[str] = mapped_column(unique=True)
    recipe_id: Mapped[int] = mapped_column(ForeignKey("recipe.id"))
    created_at: Mapped[Now]


class Job(Base):
    __tablename__ = "job"
    __table_args__ = (
        one_of("command", "ingest", "reprocess"),
        one_of("status", "running", "done", "failed", "interrupted"),
    )
    id: Mapped[Key]
    study_id: Mapped[int] = owned_by("study.id", index=True)
    recipe_id: Mapped[int] = mapped_column(ForeignKey("recipe.id"))
    command: Mapped[str]
    parameters: Mapped[Json]
    status: Mapped[str]
    error: Mapped[str | None]
    version: Mapped[str]
    started_at: Mapped[Now]
    finished_at: Mapped[datetime | None]


class JobFile(Base):
    """What became of one file, or of one part of it, in a job."""

    __tablename__ = "job_file"
    __table_args__ = (one_of("outcome", "stored", "present", "processed", "skipped", "refused"),)
    job_id: Mapped[int] = owned_by("job.id", primary_key=True)
    source: Mapped[str] = mapped_column(primary_key=True)
    part: Mapped[str] = mapped_column(primary_key=True)
    outcome: Mapped[str]
    spectrum: Mapped[str | None]
    reason: Mapped[str | None]


class Sample(Base):
    __tablename__ = "sample"
    __table_args__ = (UniqueConstraint("study_id", "name"),)
    id: Mapped[Key]
    study_id: Mapped[int] = owned_by("study.id")
    name: Mapped[str]
    group_name: Mapped[str | None]
    attributes: Mapped[Json]


class Spectrum(Base):
    __tablename__ = "spectrum"
    __table_args__ = (
        UniqueConstraint("study_id", "name"),
        one_of("kind", "profile", "transient", "peak_list"),
        one_of("role", "study", "reference", "pool", "blank", "calibrant"),
        CheckConstraint("min_mz <= max_mz AND n_points >= 0", name="extent"),
    )
    id: Mapped[Key]
    study_id: Mapped[int] = owned_by("study.id")
    sample_id: Mapped[int] = mapped_column(ForeignKey("sample.id"), index=True)
    job_id: Mapped[int] = mapped_column(ForeignKey("job.id"), index=True)
    n_points: Mapped[int]
    min_mz: Mapped[float | None]
    max_mz: Mapped[float | None]
    acquired_at: Mapped[datetime | None]
    excluded: Mapped[bool] = mapped_column(server_default=text("false"))
    exclusion_reason: Mapped[str | None]
    name: Mapped[str]
    kind: Mapped[str]
    role: Mapped[str]
    plate: Mapped[str | None]
    spot: Mapped[str | None]
    replicate: Mapped[str | None]
    day: Mapped[str | None]
    attributes: Mapped[Json]
    source: Mapped[str]
    source_sha256: Mapped[bytes]
    signal_sha256: Mapped[bytes] = mapped_column(index=True)


class Axis(Base):
    """An m/z array, shared by all spectra that have the same one."""

    __tablename__ = "axis"
    sha256: Mapped[bytes] = mapped_column(primary_key=True)
    mz: Mapped[bytes]


class Signal(Base):
    __tablename__ = "signal"
    __table_args__ = (CheckConstraint("(axis_law IS NULL) <> (axis_sha256 IS NULL)", name="axis"),)
    spectrum_id: Mapped[int] = owned_by("spectrum.id", primary_key=True)
    axis_law: Mapped[str | None]
    axis_sha256: Mapped[bytes | None] = mapped_column(ForeignKey("axis.sha256"), index=True)
    acquisition: Mapped[Json]
    intensity: Mapped[bytes]
    snr: Mapped[bytes | None]
    retention_time: Mapped[bytes | None]


class Result(Base):
    __tablename__ = "result"
    __table_args__ = (
        UniqueConstraint("spectrum_id", "recipe_id"),
        one_of("status", "ok", "empty", "uncalibrated", "failed"),
        CheckConstraint("(status = 'ok') = (reason IS NULL)", name="reason"),
    )
    id: Mapped[Key]
    spectrum_id: Mapped[int] = owned_by("spectrum.id")
    recipe_id: Mapped[int] = mapped_column(ForeignKey("recipe.id"))
    n_peaks: Mapped[int]
    tic: Mapped[float | None]
    net_tic: Mapped[float | None]
    noise: Mapped[float | None]
    peak_width_ppm: Mapped[float | None]
    low_mz: Mapped[float | None]
    high_mz: Mapped[float | None]
    status: Mapped[str]
    reason: Mapped[str | None]
    calibration: Mapped[dict[str, Any] | None] = mapped_column(JSONB)


# A foreign key would double the time to write peaks, so a trigger on `result` deletes them.
peak = Table(
    "peak",
    Base.metadata,
    Column("mz", Double, nullable=False),
    Column("observed_mz", Double, comment="NULL where it equals mz"),
    Column("intensity", Double, nullable=False),
    Column("result_id", Integer, nullable=False),
    Column("snr", REAL),
    Column("width", REAL),
    Column("area", REAL),
    Column("retention_time", Double),
    Column("isotope", SmallInteger, nullable=False),
    Index(None, "mz", postgresql_include=["intensity", "result_id", "isotope"]),
    Index(None, "result_id"),
)


class Noise(Base):
    """The noise peaks of one result."""

    __tablename__ = "noise"
    result_id: Mapped[int] = owned_by("result.id", primary_key=True)
    mz: Mapped[Singles]
    intensity: Mapped[Singles]


class Analysis(Base):
    """A peak set or a saved result, and how it was made."""

    __tablename__ = "analysis"
    __table_args__ = (UniqueConstraint("kind", "name"), CheckConstraint("name <> ''", name="name"))
    id: Mapped[Key]
    kind: Mapped[str]
    name: Mapped[str]
    peak_set_id: Mapped[int | None] = mapped_column(ForeignKey("analysis.id", ondelete="SET NULL"))
    parameters: Mapped[Json]
    summary: Mapped[Json]
    fields: Mapped[list[str]] = mapped_column(ARRAY(Text), comment="The labels that it depends on")
    version: Mapped[str]
    created_at: Mapped[Now]


class AnalysisStudy(Base):
    __tablename__ = "analysis_study"
    analysis_id: Mapped[int] = owned_by("analysis.id", primary_key=True)
    study_id: Mapped[int] = mapped_column(ForeignKey("study.id"), primary_key=True)


class AnalysisInput(Base):
    """A spectrum as it stood when an analysis was made, whether it was used or not."""

    __tablename__ = "analysis_input"
    analysis_id: Mapped[int] = owned_by("analysis.id", primary_key=True)
    spectrum_id: Mapped[int] = mapped_column(
        ForeignKey("spectrum.id"), primary_key=True, index=True
    )
    recipe_id: Mapped[int] = mapped_column(ForeignKey("recipe.id"))
    excluded: Mapped[bool]
    exclusion_reason: Mapped[str | None]
    labels: Mapped[list[str | None]] = mapped_column(ARRAY(Text))


class AnalysisRow(Base):
    """A row of a saved result's table. A view for each kind gives its columns their types."""

    __tablename__ = "analysis_row"
    analysis_id: Mapped[int] = owned_by("analysis.id", primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    data: Mapped[Json]


class CommonPeak(Base):
    __tablename__ = "common_peak"
    __table_args__ = (
        UniqueConstraint("peak_set_id", "slot"),
        CheckConstraint("low_mz < high_mz", name="window"),
    )
    id: Mapped[Key]
    peak_set_id: Mapped[int] = owned_by("analysis.id")
    slot: Mapped[int]
    n_spectra: Mapped[int]
    mz: Mapped[float]
    low_mz: Mapped[float]
    high_mz: Mapped[float]


class Profile(Base):
    """One spectrum in a peak set: its warp, and its cells by the slot of their common peak."""

    __tablename__ = "profile"
    __table_args__ = (
        CheckConstraint(
            "cardinality(peak_slots) = cardinality(peak_mz) "
            "AND cardinality(peak_slots) = cardinality(peak_intensity) "
            "AND cardinality(noise_slots) = cardinality(noise_intensity)",
            name="arrays",
        ),
    )
    peak_set_id: Mapped[int] = owned_by("analysis.id", primary_key=True)
    spectrum_id: Mapped[int] = mapped_column(
        ForeignKey("spectrum.id"), primary_key=True, index=True
    )
    result_id: Mapped[int] = mapped_column(ForeignKey("result.id"), index=True)
    n_anchors: Mapped[int]
    warp_constant: Mapped[float]
    warp_root: Mapped[float]
    warp_inverse_root: Mapped[float]
    warp_low: Mapped[float]
    warp_high: Mapped[float]
    shift_ppm: Mapped[float | None]
    residual_ppm: Mapped[float | None]
    low_mz: Mapped[float | None]
    high_mz: Mapped[float | None]
    founding: Mapped[bool]
    alignment_failure: Mapped[str | None]
    peak_slots: Mapped[Slots]
    peak_mz: Mapped[Doubles]
    peak_intensity: Mapped[Doubles]
    noise_slots: Mapped[Slots]
    noise_intensity: Mapped[Singles]
