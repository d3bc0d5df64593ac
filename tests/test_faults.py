"""Faults against the real server. After each, every spectrum is whole or absent, the job's record
is true, no process is left, and the same command gives the archive of an undisturbed run."""

import os
import pickle
import random
import secrets
import shutil
import signal
import subprocess
import sys
import time
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import psutil
import psycopg
import pytest

import peakbase
from peakbase import PeakbaseError
from peakbase.demo import instrument
from peakbase.ingest.finding.discovery import discover
from peakbase.ingest.jobs import shipping
from peakbase.ingest.jobs.planning import plan
from peakbase.ingest.readers import read
from peakbase.ingest.sources import ReadOptions
from peakbase.store.connections import parse_url
from peakbase.store.embedded import postmaster
from peakbase.store.embedded.folder import Folder
from tests.support.commands import COMMAND, finished, processes_marked, spawn, wait_for
from tests.support.servers import contents

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
N_SPECTRA = 90
# Sample S60 sorts after two thirds of the plate. While a transaction holds its name, the job
# cannot end, so each fault is sure to meet a running job, wherever its workers then are.
HOLD = "INSERT INTO peakbase_data.sample (study_id, name) SELECT id, 'S60' FROM peakbase_data.study"


@pytest.fixture(scope="module")
def plate(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("plate"), np.random.default_rng(0)
    mz = rng.uniform(950, 1250, 8)
    for number in range(N_SPECTRA):
        counts = instrument.measure(rng, instrument.peptide_ions(mz, rng.uniform(500, 5000, 8)))
        counts = counts[:9000]
        instrument.write_flex(
            folder / f"S{number:02d}/0_A1/1", counts, "P", "A1", datetime.now(UTC)
        )
    return folder


@pytest.fixture(scope="module")
def undisturbed(module_archive, plate):
    module_archive.ingest(plate / "S00", "s")
    module_archive.ingest(plate, "s", jobs=1)
    return contents(module_archive)


@pytest.fixture
def start(monkeypatch):
    """Spawns commands, and checks at the end that they and all their children have gone."""
    mark = secrets.token_hex(8)
    yield lambda *arguments: spawn(*arguments, env=os.environ | {"TEST_MARK": mark})
    try:
        wait_for(lambda: not processes_marked(mark), 20)
    finally:
        for process in processes_marked(mark):
            process.kill()


@pytest.fixture
def running_ingest(plate, start, request):
    """Starts an ingest. Returns it, and the connection that holds it up, at a random moment."""

    def begin(archive, *options):
        archive.ingest(plate / "S00", "s")
        holder = psycopg.connect(archive.url())
        request.addfinalizer(holder.close)
        holder.execute(HOLD)
        ingest = ("ingest", plate, "--study", "s", *(options or ("--jobs", 2)))
        command = start("--db", archive.name, *ingest)
        wait_for(lambda: len(archive.spectra()) > 1)
        time.sleep(random.Random(request.node.name).uniform(0, 0.08))
        return command, holder

    return begin


def assert_recovers(archive, plate, undisturbed, status):
    wait_for(lambda: "running" not in set(archive.list("jobs")["status"]))
    assert archive.check(full=True).empty
    jobs = archive.list("jobs")
    assert jobs["status"].iloc[-1] in status
    spectra = archive.sql("SELECT (SELECT count(*) FROM spectra), sum(n_done) FROM jobs")
    assert spectra["count"][0] == spectra["sum"][0]
    archive.ingest(plate, "s", jobs=1)
    assert contents(archive) == undisturbed


def workers_of(command):
    children = psutil.Process(command.pid).children()
    return [child for child in children if "LokyProcess" in " ".join(child.cmdline())]


def test_kill_9_of_the_command(archive, running_ingest, plate, undisturbed):
    command, holder = running_ingest(archive)
    command.kill()
    command.communicate()
    holder.close()
    assert_recovers(archive, plate, undisturbed, ["interrupted"])


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c(archive, running_ingest, plate, undisturbed, jobs):
    command, holder = running_ingest(archive, "--jobs", jobs)
    os.killpg(command.pid, signal.SIGINT)
    assert "Interrupted" in finished(command, status=130)
    holder.close()
    assert_recovers(archive, plate, undisturbed, ["interrupted"])


def test_kill_9_of_a_worker(archive, running_ingest, plate, undisturbed):
    command, holder = running_ingest(archive)
    workers_of(command)[0].kill()
    holder.close()
    assert f"Stored {N_SPECTRA - 1} spectra" in finished(command)
    assert contents(archive) == undisturbed


def test_kill_9_of_the_postmaster(running_ingest, plate, undisturbed, tmp_path):
    with peakbase.connect(tmp_path / "db") as archive:
        command, holder = running_ingest(archive)
        postmaster.running(Folder(tmp_path / "db")).process.kill()
        holder.close()
        assert "run the same command again" in finished(command, status=1).lower()
        assert_recovers(archive, plate, undisturbed, ["failed", "interrupted"])


def test_a_dropped_connection(archive, server, running_ingest, plate, undisturbed):
    command, holder = running_ingest(archive)
    ours = f"datname = '{parse_url(archive.name)['dbname']}' AND application_name = 'peakbase'"
    server.execute(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE {ours}")
    holder.close()
    assert "run the same command again" in finished(command, status=1)
    assert_recovers(archive, plate, undisturbed, ["failed"])


def test_two_ingests_of_the_same_files(archive, running_ingest, start, plate, undisturbed):
    first, holder = running_ingest(archive)
    second = start("--db", archive.name, "ingest", plate, "--study", "s")
    wait_for(
        lambda: len(
            archive.sql("SELECT 1 FROM pg_locks WHERE NOT granted AND locktype = 'advisory'")
        )
    )
    holder.close()
    finished(first)
    assert f"{N_SPECTRA} already there" in finished(second)
    assert contents(archive) == undisturbed


def test_two_first_uses_of_one_folder(start, plate, tmp_path):
    ingest = ("--db", tmp_path / "db", "ingest", plate / "S00", "--study", "s")
    said = sorted(map(finished, [start(*ingest), start(*ingest)]))
    assert "Stored 1 spectrum" in "".join(said) and "1 already there" in "".join(said)
    with peakbase.connect(tmp_path / "db") as archive:
        assert len(archive.spectra()) == 1


def test_cluster_backup_and_delete_during_an_ingest(
    archive, server, running_ingest, plate, undisturbed, tmp_path
):
    command, holder = running_ingest(archive)
    with pytest.raises(PeakbaseError, match="job is running"):
        archive.delete("study", "s")
    archive.backup(tmp_path / "backup")
    partial = archive.cluster("set", "s")
    holder.close()
    finished(command)
    assert archive.check().empty
    assert len(archive.extend("set", "s").fit) == N_SPECTRA - partial.n_spectra > 0
    with server.database() as url, peakbase.connect(url) as restored:
        restored.restore(tmp_path / "backup")
        assert_recovers(restored, plate, undisturbed, ["interrupted"])


def test_a_lost_dask_worker(archive, running_ingest, undisturbed):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **local) as cluster:
        command, holder = running_ingest(archive, "--scheduler", cluster.scheduler_address)
        psutil.Process(cluster.workers[0].pid).kill()
        holder.close()
        assert f"Stored {N_SPECTRA - 1} spectra" in finished(command)
        assert contents(archive) == undisturbed
        archive.reprocess("s", {"peaks": {"snr": 1e6}}, scheduler=cluster.scheduler_address)
    assert archive.spectra()["n_peaks"].tolist() == [0] * N_SPECTRA


def test_a_zips_files_travel_with_their_batch(plate, tmp_path):
    bundle = shutil.make_archive(tmp_path / "plate", "zip", plate / "S00")
    (tmp_path / "scratch").mkdir()
    sources, _ = discover([Path(bundle)], tmp_path / "scratch")
    (expected,) = read(sources[0], ReadOptions())
    sent = pickle.dumps(shipping.packed(plan(sources, None)))
    shutil.rmtree(tmp_path / "scratch")
    with shipping.unpacked(pickle.loads(sent)) as (item,):
        (found,) = read(item.source, ReadOptions())
    assert np.array_equal([found.mz, found.intensity], [expected.mz, expected.intensity])


# In a mount namespace of its own, so that the small disk goes away with the script.
FULL_DISK = """
set -e; disk=$1; plate=$2; kept=$3; room=$4; shift 4
mount -t tmpfs -o size=200m tmpfs "$disk"
"$@" --db "$disk/db" ingest "$plate/S00" --study s
head -c $(( ($(df -k --output=avail "$disk" | tail -1) - room) * 1024 )) /dev/zero > "$disk/ballast"
"$@" --db "$disk/db" ingest "$plate" --study s || echo "status $?"
rm "$disk/ballast"
"$@" --db "$disk/db" db backup "$kept"
"""


@pytest.mark.parametrize("room_kb", [600, 2500])
def test_a_full_disk(archive, plate, undisturbed, tmp_path, room_kb):
    namespace = ["unshare", "--user", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*namespace, "true"]).returncode:
        pytest.skip("needs user namespaces, to mount a small disk")
    (tmp_path / "disk").mkdir()
    arguments = [tmp_path / "disk", plate, tmp_path / "backup", str(room_kb), *COMMAND]
    script = [*namespace, "sh", "-c", FULL_DISK, "sh", *arguments]
    said = finished(subprocess.Popen(script, stdout=-1, stderr=-1, text=True))
    assert "status 1" in said and "disk" in said.partition("Error:")[2]
    archive.restore(tmp_path / "backup")
    assert_recovers(archive, plate, undisturbed, ["failed", "interrupted"])
