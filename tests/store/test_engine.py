import subprocess
import sys

import numpy as np
import pandas as pd
import psycopg
import pytest
import sqlalchemy as sa
from sqlalchemy.dialects import postgresql

from peakbase import PeakbaseError, views
from peakbase.views import peaks, samples
from tests.support.lists import ingest_matrix


@pytest.fixture(scope="module")
def filled(module_archive, tmp_path_factory):
    heights, folder = np.arange(1.0, 13).reshape(4, 3), tmp_path_factory.mktemp("lists")
    ingest_matrix(module_archive, folder, "s", [1100.0, 1300.0, 1500.0], heights, group=[*"aabb"])
    return module_archive


def test_the_tables_are_the_views(archive):
    found = sa.MetaData()
    found.reflect(archive.engine, schema="peakbase", views=True)

    def described(metadata):
        dialect = postgresql.dialect()
        return {
            name: (table.comment, [(c.name, c.type.compile(dialect), c.comment) for c in table.c])
            for name, table in metadata.tables.items()
        }

    assert described(views.metadata) == described(found), "run python -m tests.promises.interface"


def test_a_join_is_the_same_as_text_as_a_statement_and_through_the_engine(filled):
    statement = (
        sa.select(samples.c.group_name, peaks.c.mz, peaks.c.intensity)
        .join_from(
            peaks,
            samples,
            (peaks.c.study == samples.c.study) & (peaks.c.sample == samples.c.sample),
        )
        .where(peaks.c.mz.between(1299, 1301), samples.c.group_name.in_(["a", "b"]))
        .order_by(peaks.c.intensity)
    )
    text = """
        SELECT group_name, mz, intensity FROM peaks JOIN samples USING (study, sample)
        WHERE mz BETWEEN 1299 AND 1301 ORDER BY intensity
    """
    planted = pd.DataFrame({"group_name": [*"aabb"], "mz": 1300.0, "intensity": [2.0, 5, 8, 11]})
    for query in (text, statement):
        pd.testing.assert_frame_equal(filled.sql(query), planted)
        pd.testing.assert_frame_equal(pd.read_sql(query, filled.engine), planted)


@pytest.mark.parametrize("isolation", ["READ COMMITTED", "AUTOCOMMIT"])
@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM peakbase_data.peak",
        "WITH gone AS (DELETE FROM peakbase_data.peak RETURNING 1) SELECT * FROM gone",
        "SELECT 1; COMMIT; RESET ROLE; BEGIN READ WRITE; DELETE FROM peakbase_data.peak; COMMIT",
        "SET default_transaction_read_only = off",
        "SELECT set_config('default_transaction_read_only', 'off', false)",
        "SELECT 1 INTO public.mine",
    ],
)
def test_the_engine_cannot_write(filled, statement, isolation):
    engine = filled.engine.execution_options(isolation_level=isolation)
    with pytest.raises((PeakbaseError, sa.exc.DBAPIError, psycopg.Error)), engine.begin() as link:
        link.exec_driver_sql(statement)
    assert len(filled.sql(sa.select(peaks))) == 12


def test_a_wrong_statement_is_explained(filled):
    with pytest.raises(PeakbaseError, match="only reads"):
        filled.sql(sa.delete(peaks))
    with pytest.raises(PeakbaseError, match="The views are"):
        filled.sql(sa.select(sa.table("peek", sa.column("mz"))))
    with pytest.raises(PeakbaseError, match="such as select"):
        filled.sql(peaks)
    wanted = sa.select(peaks.c.intensity).where(peaks.c.intensity > sa.bindparam("least"))
    assert filled.sql(wanted, {"least": 11})["intensity"].tolist() == [12]


def test_other_commands_do_not_import_sqlalchemy(db):
    command = [sys.executable, "-X", "importtime", "-m", "peakbase", "--db", db, "sql", "SELECT 1"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "psycopg" in imported
    assert "sqlalchemy" not in imported
