"""Local worker processes, which end with the process that started them."""

import gc
import importlib
import os
import signal
import threading
import time
from typing import Any

import psutil

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def cores() -> int:
    """As many as this process may use, which in a container is fewer than the machine has."""
    import loky

    return int(loky.cpu_count())


def start_workers(count: int, module: str) -> Any:
    """An executor whose workers import `module` at once, while the caller gets their work ready.

    loky starts them afresh, without fork and without importing the user's script again.
    """
    import loky

    executor = loky.ProcessPoolExecutor(
        count, initializer=_prepare, initargs=(os.getpid(), module), env=_ONE_THREAD
    )
    executor.submit(int)
    return executor


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _prepare(parent_id: int, module: str) -> None:
    # Ctrl-C reaches the whole process group; the parent alone deals with it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with, args=(parent_id,), daemon=True).start()
    gc.set_threshold(200_000)
    importlib.import_module(module)


def _die_with(parent_id: int) -> None:
    try:
        parent = psutil.Process(parent_id)
        while is_alive(parent):
            time.sleep(0.2)
    finally:
        os._exit(1)
