"""The first format of the archive."""

from pathlib import Path

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

from peakbase.migrations.scripts import comment_views, run_script

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.execute("CREATE SCHEMA peakbase")
    _create_tables()
    folder = Path(__file__).with_name(revision)
    run_script(folder / "storage.sql")
    for views in sorted(folder.glob("views_*.sql")):
        run_script(views)
    for comments in sorted(folder.glob("comments*.toml")):
        comment_views(comments, shared_from=folder / "comments.toml")


def _create_tables() -> None:
    op.create_table(
        "analysis",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("peak_set_id", sa.Integer(), nullable=True),
        sa.Column("parameters", JSONB, server_default=sa.text("'{}'::jsonb"), nullable=False),
        sa.Column("summary", JSONB, server_default=sa.text("'{}'::jsonb"), nullable=False),
        sa.Column(
            "fields", sa.ARRAY(sa.Text()), nullable=False, comment="The labels that it depends on"
        ),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.CheckConstraint("name <> ''", name="analysis_name_check"),
        sa.ForeignKeyConstraint(
            ["peak_set_id"], ["analysis.id"], name="analysis_peak_set_id_fk", ondelete="SET NULL"
        ),
        sa.PrimaryKeyConstraint("id", name="analysis_pk"),
        sa.UniqueConstraint("kind", "name", name="analysis_kind_name_key"),
    )
    op.create_table(
        "axis",
        sa.Column("sha256", sa.LargeBinary(), nullable=False),
        sa.Column("mz", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("sha256", name="axis_pk"),
    )
    op.create_table(
        "correction",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("curve", JSONB, server_default=sa.text("'{}'::jsonb"), nullable=False),
        sa.Column("learned_from", sa.Text(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint("name", name="correction_pk"),
    )
    op.create_table(
        "peak",
        sa.Column("mz", sa.Double(), nullable=False),
        sa.Column("observed_mz", sa.Double(), nullable=True, comment="NULL where it equals mz"),
        sa.Column("intensity", sa.Double(), nullable=False),
        sa.Column("result_id", sa.Integer(), nullable=False),
        sa.Column("snr", sa.REAL(), nullable=True),
        sa.Column("width", sa.REAL(), nullable=True),
        sa.Column("area", sa.REAL(), nullable=True),
        sa.Column("retention_time", sa.Double(), nullable=True),
        sa.Column("isotope", sa.SmallInteger(), nullable=False),
    )
    op.create_index(
        "peak_mz_ix", "peak", ["mz"], postgresql_include=["intensity", "result_id", "isotope"]
    )
    op.create_index("peak_result_id_ix", "peak", ["result_id"])
    op.create_table(
        "recipe",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("settings", JSONB, server_default=sa.text("'{}'::jsonb"), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint("id", name="recipe_pk"),
        sa.UniqueConstraint("name", name="recipe_name_key"),
    )
    op.create_table(
        "analysis_row",
        sa.Column("analysis_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("data", JSONB, server_default=sa.text("'{}'::jsonb"), nullable=False),
        sa.ForeignKeyConstraint(
            ["analysis_id"], ["analysis.id"], name="analysis_row_analysis_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("analysis_id", "position", name="analysis_row_pk"),
    )
    op.create_table(
        "common_peak",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("peak_set_id", sa.Integer(), nullable=False),
        sa.Column("slot", sa.Integer(), nullable=False),
        sa.Column("n_spectra", sa.Integer(), nullable=False),
        sa.Column("mz", sa.Double(), nullable=False),
        sa.Column("low_mz", sa.Double(), nullable=False),
        sa.Column("high_mz", sa.Double(), nullable=False),
        sa.CheckConstraint("low_mz < high_mz", name="common_peak_window_check"),
        sa.ForeignKeyConstraint(
            ["peak_set_id"], ["analysis.id"], name="common_peak_peak_set_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="common_peak_pk"),
        sa.UniqueConstraint("peak_set_id", "slot", name="common_peak_peak_set_id_slot_key"),
    )
    op.create_table(
        "study",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("recipe_id", sa.Integer(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.CheckConstraint("name <> ''", name="study_name_check"),
        sa.ForeignKeyConstraint(["recipe_id"], ["recipe.id"], name="study_recipe_id_fk"),
        sa.PrimaryKeyConstraint("id", name="study_pk"),
        sa.UniqueConstraint("name", name="study_name_key"),
    )
    op.create_table(
        "analysis_study",
        sa.Column("analysis_id", sa.Integer(), nullable=False),
        sa.Column("study_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["analysis_id"],
            ["analysis.id"],
            name="analysis_study_analysis_id_fk",
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(["study_id"], ["study.id"], name="analysis_study_study_id_fk"),
        sa.PrimaryKeyConstraint("analysis_id", "study_id", name="analysis_study_pk"),
    )
    op.create_table(
        "job",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("study_id", sa.Integer(), nullable=False),
        sa.Column("recipe_id", sa.Integer(), nullable=False),
        sa.Column("command", sa.Text(), nullable=False),
        sa.Column("parameters", JSONB, server_default=sa.text("'{}'::jsonb"), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column(
            "started_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint("command IN ('ingest', 'reprocess')", name="job_command_check"),
        sa.CheckConstraint(
            "status IN ('running', 'done', 'failed', 'interrupted')", name="job_status_check"
        ),
        sa.ForeignKeyConstraint(["recipe_id"], ["recipe.id"], name="job_recipe_id_fk"),
        sa.ForeignKeyConstraint(
            ["study_id"], ["study.id"], name="job_study_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="job_pk"),
    )
    op.create_index("job_study_id_ix", "job", ["study_id"])
    op.create_table(
        "sample",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("study_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("group_name", sa.Text(), nullable=True),
        sa.Column("attributes", JSONB, server_default=sa.text("'{}'::jsonb"), nullable=False),
        sa.ForeignKeyConstraint(
            ["study_id"], ["study.id"], name="sample_study_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="sample_pk"),
        sa.UniqueConstraint("study_id", "name", name="sample_study_id_name_key"),
    )
    op.create_table(
        "job_file",
        sa.Column("job_id", sa.Integer(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("part", sa.Text(), nullable=False),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("spectrum", sa.Text(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.CheckConstraint(
            "outcome IN ('stored', 'present', 'processed', 'skipped', 'refused')",
            name="job_file_outcome_check",
        ),
        sa.ForeignKeyConstraint(
            ["job_id"], ["job.id"], name="job_file_job_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("job_id", "source", "part", name="job_file_pk"),
    )
    op.create_table(
        "spectrum",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("study_id", sa.Integer(), nullable=False),
        sa.Column("sample_id", sa.Integer(), nullable=False),
        sa.Column("job_id", sa.Integer(), nullable=False),
        sa.Column("n_points", sa.Integer(), nullable=False),
        sa.Column("min_mz", sa.Double(), nullable=True),
        sa.Column("max_mz", sa.Double(), nullable=True),
        sa.Column("acquired_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("excluded", sa.Boolean(), server_default=sa.text("false"), nullable=False),
        sa.Column("exclusion_reason", sa.Text(), nullable=True),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("plate", sa.Text(), nullable=True),
        sa.Column("spot", sa.Text(), nullable=True),
        sa.Column("replicate", sa.Text(), nullable=True),
        sa.Column("day", sa.Text(), nullable=True),
        sa.Column("attributes", JSONB, server_default=sa.text("'{}'::jsonb"), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("source_sha256", sa.LargeBinary(), nullable=False),
        sa.Column("signal_sha256", sa.LargeBinary(), nullable=False),
        sa.CheckConstraint(
            "kind IN ('profile', 'transient', 'peak_list')", name="spectrum_kind_check"
        ),
        sa.CheckConstraint(
            "role IN ('study', 'reference', 'pool', 'blank', 'calibrant')",
            name="spectrum_role_check",
        ),
        sa.CheckConstraint("min_mz <= max_mz AND n_points >= 0", name="spectrum_extent_check"),
        sa.ForeignKeyConstraint(["job_id"], ["job.id"], name="spectrum_job_id_fk"),
        sa.ForeignKeyConstraint(["sample_id"], ["sample.id"], name="spectrum_sample_id_fk"),
        sa.ForeignKeyConstraint(
            ["study_id"], ["study.id"], name="spectrum_study_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="spectrum_pk"),
        sa.UniqueConstraint("study_id", "name", name="spectrum_study_id_name_key"),
    )
    op.create_index("spectrum_job_id_ix", "spectrum", ["job_id"])
    op.create_index("spectrum_sample_id_ix", "spectrum", ["sample_id"])
    op.create_index("spectrum_signal_sha256_ix", "spectrum", ["signal_sha256"])
    op.create_table(
        "analysis_input",
        sa.Column("analysis_id", sa.Integer(), nullable=False),
        sa.Column("spectrum_id", sa.Integer(), nullable=False),
        sa.Column("recipe_id", sa.Integer(), nullable=False),
        sa.Column("excluded", sa.Boolean(), nullable=False),
        sa.Column("exclusion_reason", sa.Text(), nullable=True),
        sa.Column("labels", sa.ARRAY(sa.Text()), nullable=False),
        sa.ForeignKeyConstraint(
            ["analysis_id"],
            ["analysis.id"],
            name="analysis_input_analysis_id_fk",
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(["recipe_id"], ["recipe.id"], name="analysis_input_recipe_id_fk"),
        sa.ForeignKeyConstraint(
            ["spectrum_id"], ["spectrum.id"], name="analysis_input_spectrum_id_fk"
        ),
        sa.PrimaryKeyConstraint("analysis_id", "spectrum_id", name="analysis_input_pk"),
    )
    op.create_index("analysis_input_spectrum_id_ix", "analysis_input", ["spectrum_id"])
    op.create_table(
        "result",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("spectrum_id", sa.Integer(), nullable=False),
        sa.Column("recipe_id", sa.Integer(), nullable=False),
        sa.Column("n_peaks", sa.Integer(), nullable=False),
        sa.Column("tic", sa.Double(), nullable=True),
        sa.Column("net_tic", sa.Double(), nullable=True),
        sa.Column("noise", sa.Double(), nullable=True),
        sa.Column("peak_width_ppm", sa.Double(), nullable=True),
        sa.Column("low_mz", sa.Double(), nullable=True),
        sa.Column("high_mz", sa.Double(), nullable=True),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("calibration", JSONB, nullable=True),
        sa.CheckConstraint("(status = 'ok') = (reason IS NULL)", name="result_reason_check"),
        sa.CheckConstraint(
            "status IN ('ok', 'empty', 'uncalibrated', 'failed')", name="result_status_check"
        ),
        sa.ForeignKeyConstraint(["recipe_id"], ["recipe.id"], name="result_recipe_id_fk"),
        sa.ForeignKeyConstraint(
            ["spectrum_id"], ["spectrum.id"], name="result_spectrum_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="result_pk"),
        sa.UniqueConstraint("spectrum_id", "recipe_id", name="result_spectrum_id_recipe_id_key"),
    )
    op.create_table(
        "signal",
        sa.Column("spectrum_id", sa.Integer(), nullable=False),
        sa.Column("axis_law", sa.Text(), nullable=True),
        sa.Column("axis_sha256", sa.LargeBinary(), nullable=True),
        sa.Column("acquisition", JSONB, server_default=sa.text("'{}'::jsonb"), nullable=False),
        sa.Column("intensity", sa.LargeBinary(), nullable=False),
        sa.Column("snr", sa.LargeBinary(), nullable=True),
        sa.Column("retention_time", sa.LargeBinary(), nullable=True),
        sa.CheckConstraint("(axis_law IS NULL) <> (axis_sha256 IS NULL)", name="signal_axis_check"),
        sa.ForeignKeyConstraint(["axis_sha256"], ["axis.sha256"], name="signal_axis_sha256_fk"),
        sa.ForeignKeyConstraint(
            ["spectrum_id"], ["spectrum.id"], name="signal_spectrum_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("spectrum_id", name="signal_pk"),
    )
    op.create_index("signal_axis_sha256_ix", "signal", ["axis_sha256"])
    op.create_table(
        "noise",
        sa.Column("result_id", sa.Integer(), nullable=False),
        sa.Column("mz", sa.ARRAY(sa.REAL()), nullable=False),
        sa.Column("intensity", sa.ARRAY(sa.REAL()), nullable=False),
        sa.ForeignKeyConstraint(
            ["result_id"], ["result.id"], name="noise_result_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("result_id", name="noise_pk"),
    )
    op.create_table(
        "profile",
        sa.Column("peak_set_id", sa.Integer(), nullable=False),
        sa.Column("spectrum_id", sa.Integer(), nullable=False),
        sa.Column("result_id", sa.Integer(), nullable=False),
        sa.Column("n_anchors", sa.Integer(), nullable=False),
        sa.Column("warp_constant", sa.Double(), nullable=False),
        sa.Column("warp_root", sa.Double(), nullable=False),
        sa.Column("warp_inverse_root", sa.Double(), nullable=False),
        sa.Column("warp_low", sa.Double(), nullable=False),
        sa.Column("warp_high", sa.Double(), nullable=False),
        sa.Column("shift_ppm", sa.Double(), nullable=True),
        sa.Column("residual_ppm", sa.Double(), nullable=True),
        sa.Column("low_mz", sa.Double(), nullable=True),
        sa.Column("high_mz", sa.Double(), nullable=True),
        sa.Column("founding", sa.Boolean(), nullable=False),
        sa.Column("alignment_failure", sa.Text(), nullable=True),
        sa.Column("peak_slots", sa.ARRAY(sa.Integer()), nullable=False),
        sa.Column("peak_mz", sa.ARRAY(sa.Double()), nullable=False),
        sa.Column("peak_intensity", sa.ARRAY(sa.Double()), nullable=False),
        sa.Column("noise_slots", sa.ARRAY(sa.Integer()), nullable=False),
        sa.Column("noise_intensity", sa.ARRAY(sa.REAL()), nullable=False),
        sa.CheckConstraint(
            "cardinality(peak_slots) = cardinality(peak_mz) "
            "AND cardinality(peak_slots) = cardinality(peak_intensity) "
            "AND cardinality(noise_slots) = cardinality(noise_intensity)",
            name="profile_arrays_check",
        ),
        sa.ForeignKeyConstraint(
            ["peak_set_id"], ["analysis.id"], name="profile_peak_set_id_fk", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(["result_id"], ["result.id"], name="profile_result_id_fk"),
        sa.ForeignKeyConstraint(["spectrum_id"], ["spectrum.id"], name="profile_spectrum_id_fk"),
        sa.PrimaryKeyConstraint("peak_set_id", "spectrum_id", name="profile_pk"),
    )
    op.create_index("profile_result_id_ix", "profile", ["result_id"])
    op.create_index("profile_spectrum_id_ix", "profile", ["spectrum_id"])
