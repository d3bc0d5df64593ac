"""A zip of spectra through Dask workers on three test hosts, of which one is cut off midway.

It needs root and iproute2. The hosts are network namespaces, joined to a fourth that holds the
scheduler, the server and the command; none of them is connected to this machine's own network.
"""

import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import peakbase
from benchmarks import inputs
from peakbase.store.embedded import postmaster
from peakbase.store.embedded.creation import create
from peakbase.store.embedded.folder import Folder
from peakbase.store.embedded.programs import account_for
from tests.support.commands import COMMAND, wait_for
from tests.support.servers import contents

HUB, N_HOSTS, N_SPECTRA = "10.77.0.1", 3, 300
DASK = [sys.executable, "-m", "dask"]


def ip(*words):
    subprocess.run(["ip", *words], check=True)


def dask_hosts(scratch):
    if not shutil.which("ip") or os.geteuid():
        print("The Dask hosts need root and iproute2.", file=sys.stderr)
        return
    print(f"{N_SPECTRA} flex spectra in a zip, on {N_HOSTS} Dask hosts")
    bundle = shutil.make_archive(scratch / "plate", "zip", inputs.serum(scratch, "flex", N_SPECTRA))
    hub, *hosts = (f"peakbase-{secrets.token_hex(4)}" for _ in range(N_HOSTS + 1))
    with ExitStack() as stack:
        for name in (hub, *hosts):
            ip("netns", "add", name)
            stack.callback(ip, "netns", "delete", name)
            ip("-n", name, "link", "set", "lo", "up")
        ip("-n", hub, "link", "add", "hub0", "type", "bridge")
        ip("-n", hub, "address", "add", f"{HUB}/24", "dev", "hub0")
        ip("-n", hub, "link", "set", "hub0", "up")
        for number, name in enumerate(hosts, 2):
            link = f"host{number}"
            ip("-n", hub, "link", "add", link, "type", "veth", "peer", "eth0", "netns", name)
            ip("-n", hub, "link", "set", link, "master", "hub0", "up")
            ip("-n", name, "address", "add", f"10.77.0.{number}/24", "dev", "eth0")
            ip("-n", name, "link", "set", "eth0", "up")
        inside = [sys.executable, "-m", __name__, scratch, bundle, *hosts]
        subprocess.run(["ip", "netns", "exec", hub, *inside], check=True)


def shared_server(stack, path):
    folder = Folder(path)
    folder.claim()
    account = account_for(path, folder.major)
    create(folder, account)
    (folder.data / "pg_hba.conf").write_text("host all peakbase 10.77.0.0/24 trust\n")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    account.start("postgres", "-D", str(folder.data), "-h", HUB, "-k", "", **quiet)
    wait_for(lambda: (found := postmaster.running(folder)) and found.status == "ready")
    stack.callback(postmaster.stop, postmaster.running(folder))
    return f"postgresql://peakbase@{HUB}/peakbase"


def on_the_hub(scratch, bundle, hosts):
    own = scratch / "temporary"
    own.mkdir()
    environment, scheduler = os.environ | {"TMPDIR": str(own)}, f"tcp://{HUB}:8786"
    with ExitStack() as stack:

        def start(*command, **options):
            process = stack.enter_context(subprocess.Popen(command, env=environment, **options))
            stack.callback(process.kill)
            return process

        url, quiet = shared_server(stack, scratch / "server"), {"stderr": subprocess.DEVNULL}
        start(*DASK, "scheduler", "--host", HUB, "--no-dashboard", **quiet)
        for name in hosts:
            # An empty disk over the temporary folder hides the command's unpacked files.
            hidden = ["sh", "-c", 'mount -t tmpfs tmpfs "$TMPDIR" && exec "$@"', "sh"]
            worker = ["worker", scheduler, "--nthreads=1", "--no-nanny", "--no-dashboard"]
            start("ip", "netns", "exec", name, *hidden, *DASK, *worker, "--interface=eth0", **quiet)
        from distributed import Client

        with Client(scheduler, timeout=60) as client:
            client.wait_for_workers(N_HOSTS, timeout=60)
        began = time.perf_counter()
        with peakbase.connect(url) as archive, peakbase.connect(scratch / "local") as local:
            archive._database.open(create=True)
            on_dask = ("--study", "s", "--scheduler", scheduler)
            ingest = start(*COMMAND, "--db", url, "ingest", bundle, *on_dask)
            wait_for(lambda: len(archive.spectra()) >= N_SPECTRA // 4)
            ip("link", "set", "host2", "down")
            print(f"  One host is cut off, with {len(archive.spectra())} of {N_SPECTRA} stored")
            assert ingest.wait(600) == 0
            assert start(*COMMAND, "--db", url, "cluster", "set", *on_dask).wait(600) == 0
            seconds = time.perf_counter() - began
            local.ingest(bundle, "s")
            local.cluster("set", "s")
            is_same = contents(archive) == contents(local)
    print(f"  {seconds:.0f} s. The archive {'equals' if is_same else 'DIFFERS FROM'} a local run's")
    sys.exit(not is_same)


if __name__ == "__main__":
    on_the_hub(Path(sys.argv[1]), sys.argv[2], sys.argv[3:])
