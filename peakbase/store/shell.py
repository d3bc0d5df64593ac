"""psql on an archive, with the views on the search path."""

import os
import re
import shutil
import signal
import subprocess
from collections.abc import Sequence

from peakbase.store.connections import Address, is_in_a_folder, public_url
from peakbase.store.embedded.programs import for_new_folders, program

_SCRIPTED = re.compile(r"--(command|file)|-[abeEnqsSAHtxz01XwW]*[cf]")


def run_psql(address: Address, arguments: Sequence[str]) -> int:
    environment, in_a_folder = dict(os.environ), is_in_a_folder(address)
    if in_a_folder:
        environment = {key: text for key, text in environment.items() if not key.startswith("PG")}
    # The psql that comes with peakbase has neither TLS nor line editing.
    psql = (not in_a_folder and shutil.which("psql")) or str(program("psql", for_new_folders()))
    # The password travels in the environment, which other users cannot list.
    if "password" in address:
        environment["PGPASSWORD"] = address["password"]
    command = [psql, "--dbname", public_url(address), *_on_the_views(arguments)]
    with subprocess.Popen(command, env=environment) as process:
        # In psql, Ctrl-C cancels a query. It must not stop the server under it.
        before = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            return process.wait()
        finally:
            signal.signal(signal.SIGINT, before)


def _on_the_views(arguments: Sequence[str]) -> list[str]:
    """By a first command, since a pooler refuses settings that come with the connection."""
    first = ["-c", r"\set QUIET on", "-c", "SET search_path = peakbase", "-c", r"\unset QUIET"]
    scripted = any(_SCRIPTED.match(argument) for argument in arguments)
    # Standard input as the last file is an ordinary interactive session.
    return [*first, *arguments, *([] if scripted else ["-f", "-"])]
