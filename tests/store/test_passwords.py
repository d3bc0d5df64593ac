"""A password in a URL shows nowhere."""

import sys

import psutil
import pytest

import peakbase
from peakbase.store.connections import parse_url
from tests.support.commands import finished, invoke, spawn, wait_for
from tests.support.lists import write_xy

SECRET = "s3cr3t"


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:{}@/none?host=/nowhere",
        "postgresql:///none?host=/nowhere&password={}",
        "postgres://me:a@{}@/none?host=/nowhere",
        "postgresql://me:a/{}@/none?host=/nowhere",
        "postgresql://me:%zz{}@/none?host=/nowhere",
        "postgresql://me:{}@/none?host=/nowhere&colour=red",
        "mysql://me:{}@/none",
        "host=/nowhere password={}",
    ],
)
def test_not_in_an_error(url):
    with pytest.raises(peakbase.PeakbaseError) as error:
        peakbase.connect(url.format(SECRET)).studies()
    assert SECRET not in str(error.value)
    assert error.value.__cause__ is None


@pytest.fixture
def secret_url(db):
    return f"{db}{'&' if '?' in db else '?'}password={SECRET}"


def test_not_in_a_message_or_a_stored_record(secret_url, tmp_path):
    path = write_xy(tmp_path / "a.txt", [1000, 2000], [1, 2])
    commands = [
        ("ingest", path, "--study", "s"),
        ("cluster", "set", "--study", "s"),
        ("db", "url"),
        ("list", "jobs", "--format", "json"),
        ("provenance", "set"),
    ]
    for command in commands:
        assert SECRET not in invoke("--db", secret_url, *command).output
    assert SECRET not in invoke("--db", secret_url, "db", "start", status=1).output
    assert SECRET not in repr(peakbase.connect(secret_url))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot replace a command line")
def test_not_in_the_process_list(secret_url, server, db):
    command = spawn("--db", secret_url, "db", "shell", "-c", "SELECT pg_sleep(60)")
    where = f"wait_event = 'PgSleep' AND datname = '{parse_url(db)['dbname']}'"
    wait_for(lambda: server.execute(f"SELECT pid FROM pg_stat_activity WHERE {where}"))
    family = [psutil.Process(command.pid), *psutil.Process(command.pid).children(recursive=True)]
    lines = [" ".join(process.cmdline()) for process in family]
    server.execute(f"SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE {where}")
    assert SECRET not in finished(command, status=1) + "".join(lines)
    assert len(lines) == 2
