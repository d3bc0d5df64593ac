import subprocess

import psycopg
import pytest
import sqlalchemy
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import peakbase
from peakbase import PeakbaseError
from peakbase.store import models
from peakbase.store.embedded.programs import program

# What a database holds, in words that do not depend on how it was made.
DEFINITIONS = """
    SELECT conrelid::regclass::text, conname::text, pg_get_constraintdef(oid) FROM pg_constraint
    WHERE connamespace = 'peakbase_data'::regnamespace AND contype <> 'n'
      AND conname <> 'alembic_version_pkc'
"""


def test_models_and_migrations_agree(server, db):
    engine = sqlalchemy.create_engine("postgresql+psycopg://", creator=lambda: psycopg.connect(db))
    options = {
        "include_schemas": True,
        "compare_server_default": True,
        "version_table_schema": "peakbase_data",
    }
    with engine.connect() as connection:
        context = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(context, models.Base.metadata) == []
        migrated = connection.exec_driver_sql(DEFINITIONS).all()
        # Alembic does not compare check constraints, so the models are built and compared too.
        connection.exec_driver_sql("DROP SCHEMA peakbase, peakbase_data CASCADE")
        connection.exec_driver_sql("CREATE SCHEMA peakbase_data")
        models.Base.metadata.create_all(connection)
        assert sorted(connection.exec_driver_sql(DEFINITIONS)) == sorted(migrated)
    engine.dispose()


def test_a_new_archive_is_what_the_migrations_make(server, db):
    def dumped(url):
        command = [program("pg_dump", "18"), "--schema-only", "--restrict-key=same", url]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    with server.database(with_archive=False) as url, peakbase.connect(url) as archive:
        archive._database.open(create=True)
        assert dumped(url) == dumped(db)


def test_every_view_and_column_has_a_comment(archive):
    described = archive.sql(
        """
        SELECT obj_description(c.oid) AS view, col_description(c.oid, a.attnum) AS column
        FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
        WHERE c.relnamespace = 'peakbase'::regnamespace
        """
    )
    assert len(described) > 100
    assert described.notna().all(axis=None)


def test_a_newer_archive_is_refused_and_left_untouched(db, tmp_path):
    with psycopg.connect(db) as connection:
        connection.execute("UPDATE peakbase_data.alembic_version SET version_num = '9999'")
    (tmp_path / "a.txt").write_text("1000 5\n2000 7\n")
    with peakbase.connect(db) as archive:
        for use in (archive.studies, archive.upgrade, lambda: archive.ingest(tmp_path, "s")):
            with pytest.raises(PeakbaseError, match=r"format 9999.*untouched.*Upgrade peakbase"):
                use()


def test_reading_a_database_with_no_archive_creates_nothing(server):
    with server.database(with_archive=False) as url, peakbase.connect(url) as archive:
        with pytest.raises(peakbase.NotFoundError, match="no archive"):
            archive.studies()
        with psycopg.connect(url) as connection:
            query = "SELECT FROM pg_namespace WHERE nspname LIKE 'peakbase%'"
            assert connection.execute(query).rowcount == 0
