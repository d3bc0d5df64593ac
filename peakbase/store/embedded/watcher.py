"""Stops a server whose last client was killed and so could not stop it."""

import sys
import time
from pathlib import Path

_PAUSE_SECONDS = 1.0


def watch(path: Path) -> None:
    # Most commands end within the first pause, and should not compete with these imports.
    time.sleep(_PAUSE_SECONDS)
    from peakbase.store.embedded import postmaster
    from peakbase.store.embedded.server import Server

    server = Server(path)
    found = None
    while server.folder.locks.exists():
        found = postmaster.running(server.folder) or found
        if server.stop_if_unused():
            return
        time.sleep(_PAUSE_SECONDS)
    if found and not path.exists():
        # The folder was moved or deleted from under its server.
        postmaster.stop(found)


if __name__ == "__main__":
    watch(Path(sys.argv[1]))
