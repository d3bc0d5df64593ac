import psycopg
import pytest

import peakbase
from peakbase import PeakbaseError, UsageError
from peakbase.store.connections import parse_url, public_url
from tests.support.lists import ingest_matrix
from tests.support.servers import contents

WRITES = [
    "DELETE FROM peakbase_data.peak",
    "WITH gone AS (DELETE FROM peakbase_data.peak RETURNING 1) SELECT count(*) FROM gone",
    "SELECT 1; DELETE FROM peakbase_data.peak",
    "COMMIT; DELETE FROM peakbase_data.peak",
    "SET TRANSACTION READ WRITE",
    "SELECT set_config('transaction_read_only', 'off', false)",
    "DO $$ BEGIN COMMIT; DELETE FROM peakbase_data.peak; END $$",
    "DO $$ BEGIN RESET transaction_read_only; DELETE FROM peakbase_data.peak; END $$",
    "EXPLAIN ANALYZE DELETE FROM peakbase_data.peak",
    "SELECT * INTO peakbase_data.copy FROM peaks",
    "DROP VIEW peaks",
    "TRUNCATE peakbase_data.peak",
    "SELECT setval('peakbase_data.spectrum_id_seq', 1)",
    "COPY peakbase_data.peak FROM STDIN",
    "COPY (SELECT 1) TO STDOUT",
    "VACUUM FULL",
]


@pytest.fixture(scope="module")
def filled(module_archive, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lists")
    ingest_matrix(module_archive, folder, "s", [1000, 2000], [[1, 2], [3, 4]], group=["a'b", "%s"])
    return module_archive


@pytest.mark.parametrize("as_superuser", [False, True])
@pytest.mark.parametrize("statement", WRITES)
def test_it_cannot_write(filled, server, statement, as_superuser):
    before = contents(filled)
    address = parse_url(filled.name) | ({"user": server.admin["user"]} if as_superuser else {})
    with peakbase.connect(public_url(address)) as archive, pytest.raises(PeakbaseError):
        archive.sql(statement)
    assert contents(filled) == before


def test_a_superusers_query_cannot_write_a_file(filled, server, tmp_path):
    address = parse_url(filled.name) | {"user": server.admin["user"]}
    with peakbase.connect(public_url(address)) as archive:
        assert len(archive.sql("SELECT * FROM peaks")) == 4
        for statement in ("COPY (SELECT 1) TO '{}'", "SELECT lo_export(1, '{}')"):
            with pytest.raises(PeakbaseError, match=r"only reads|permission denied"):
                archive.sql(statement.format(tmp_path / "written"))


def test_parameters_are_values_and_never_sql(filled):
    query = "SELECT sample, ':g' AS text, 5 % 3 AS rest FROM samples WHERE group_name = :g::text"
    assert filled.sql(query, {"g": "a'b"}).to_numpy().tolist() == [["S000", ":g", 2]]
    assert filled.sql(query, {"g": "' OR true --"}).empty
    assert len(filled.sql("SELECT mz FROM peaks WHERE mz > $1", [1500])) == 2
    with pytest.raises(UsageError, match=":other"):
        filled.sql(query, {"g": "a", "other": 1})


def test_a_mistake_gets_the_list_of_views(filled):
    with pytest.raises(PeakbaseError, match=r"(?s)does not exist.*matrix_cells"):
        filled.sql("SELECT * FROM peak_list")


def test_the_helpers_give_errors_and_windows(filled):
    near = filled.sql("SELECT ppm_error(mz, 2000.01) AS ppm FROM peaks_near(2000.01, '6ppm')")
    assert near["ppm"].tolist() == pytest.approx([-5, -5], abs=1e-3)
    assert filled.sql("SELECT * FROM peaks_near(2000.01, '4ppm')").empty
    assert len(filled.sql("SELECT * FROM peaks_near(1500, '500Da')")) == 4
    with pytest.raises(PeakbaseError, match="unit"):
        filled.sql("SELECT * FROM peaks_near(1500, '5')")


def test_peaks_near_can_use_the_index(filled):
    with psycopg.connect(filled.name, options="-c enable_seqscan=off") as connection:
        connection.execute("DROP INDEX peakbase_data.peak_result_id_ix")
        plan = connection.execute("EXPLAIN SELECT * FROM peakbase.peaks_near(2000, '5ppm')")
        assert any("Index Cond" in line and "(mz >=" in line for (line,) in plan)
        connection.rollback()


def test_a_colleague_can_read_and_not_write(archive, server, tmp_path):
    ingest_matrix(archive, tmp_path, "s", [1000, 2000], [[1, 2], [3, 4]])
    archive.cluster("set", "s", tolerance="1Da")
    role = server.role()
    with peakbase.connect(public_url(parse_url(archive.name) | {"user": role})) as colleague:
        with pytest.raises(PeakbaseError, match="may not"):
            colleague.studies()
        archive.grant(role)
        assert colleague.matrix("set").equals(archive.matrix("set"))
        assert len(colleague.sql("SELECT * FROM peaks_near(1000, '1Da')")) == 2
        for write in (
            lambda: colleague.exclude("S000", "s"),
            lambda: colleague.delete("peak-set", "set"),
        ):
            with pytest.raises(PeakbaseError, match="may not"):
                write()
    archive.grant(role, revoke=True)
    with pytest.raises(PeakbaseError, match="may not"):
        colleague.studies()
