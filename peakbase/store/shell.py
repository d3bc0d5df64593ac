"""psql on an archive, with the views on the search path."""

import os
import signal
import subprocess
from collections.abc import Sequence

from peakbase.store.connections import Address, public_url
from peakbase.store.embedded.programs import program


def run_psql(address: Address, arguments: Sequence[str]) -> int:
    environment = dict(os.environ, PGOPTIONS="-c search_path=peakbase")
    # The password travels in the environment, which other users cannot list.
    if "password" in address:
        environment["PGPASSWORD"] = address["password"]
    command = [str(program("psql")), "--dbname", public_url(address), *arguments]
    with subprocess.Popen(command, env=environment) as psql:
        # In psql, Ctrl-C cancels a query. It must not stop the server under it.
        before = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            return psql.wait()
        finally:
            signal.signal(signal.SIGINT, before)
