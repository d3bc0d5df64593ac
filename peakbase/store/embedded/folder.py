"""An archive's folder: what is in it, whether it is ours, and its creation."""

import secrets
import shutil
from dataclasses import dataclass
from pathlib import Path

from peakbase.store.embedded.programs import MAJOR_VERSION, WINDOWS, Account
from peakbase.values.errors import PeakbaseError

ROLE = DATABASE = "peakbase"
_MARKER = "peakbase-archive.txt"
_ABOUT = """This folder is a peakbase archive. Open it with: peakbase --db FOLDER list studies
Change nothing in it by hand. To keep a copy, use: peakbase --db FOLDER db backup FILE
"""
# Left by file managers and file systems, so they do not make a folder someone else's.
_HARMLESS = {".DS_Store", "Thumbs.db", "desktop.ini", "lost+found"}
_OFTEN_EMPTY = """
    pg_commit_ts pg_dynshmem pg_logical/mappings pg_logical/snapshots pg_notify pg_replslot
    pg_serial pg_snapshots pg_stat pg_stat_tmp pg_tblspc pg_twophase pg_wal/archive_status
    pg_wal/summaries
"""
_SETTINGS = """
shared_buffers = 256MB
max_connections = 200
wal_level = minimal
max_wal_senders = 0
wal_buffers = 16MB
# The log goes to disk while a batch is being written, which leaves its commit little to wait for.
wal_writer_delay = 5ms
wal_writer_flush_after = 512kB
maintenance_work_mem = 128MB
max_wal_size = 4GB
checkpoint_timeout = 30min
# Spent write-ahead log is deleted, so that an archive at rest is no larger than its data.
min_wal_size = 8MB
wal_recycle = off
wal_init_zero = off
random_page_cost = 1.1
io_method = sync
timezone = 'UTC'
log_checkpoints = off
log_min_error_statement = panic
"""


@dataclass(frozen=True)
class Folder:
    path: Path

    @property
    def data(self) -> Path:
        return self.path / "pgdata"

    @property
    def locks(self) -> Path:
        return self.path / "locks"

    @property
    def log(self) -> Path:
        return self.path / "server.log"

    @property
    def password_file(self) -> Path:
        return self.path / "password"

    def exists(self) -> bool:
        """Whether an archive is here. Raises if something is here that must not be touched."""
        try:
            names = {entry.name for entry in self.path.iterdir()} - _HARMLESS
        except FileNotFoundError:
            return False
        except OSError as error:
            raise PeakbaseError(
                f"{self.path} cannot be opened as an archive's folder: {error.strerror}."
            ) from error
        if names and _MARKER not in names and not (self.path / _MARKER).exists():
            raise PeakbaseError(
                f"{self.path} is not a peakbase archive and is not empty, so it was left alone. "
                "Give --db a new or empty folder."
            )
        if self.data.name not in names:
            return False
        self._check_version()
        return True

    def _check_version(self) -> None:
        try:
            version = (self.data / "PG_VERSION").read_text().strip()
        except OSError as error:
            raise PeakbaseError(
                f"{error.filename} cannot be read: {error.strerror}. Open the archive as the "
                "user who made it, or restore a backup into a new folder."
            ) from error
        if version != MAJOR_VERSION:
            raise PeakbaseError(
                f"{self.path} was written by PostgreSQL {version}, and this peakbase runs "
                f"PostgreSQL {MAJOR_VERSION}. It was left untouched. Run `peakbase db backup` "
                "with the peakbase that wrote it, then `peakbase db restore` into a new folder."
            )

    def claim(self) -> None:
        """Marks the folder as ours, before anything else is put in it."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.mkdir(mode=0o700, exist_ok=True)
        if not (self.path / _MARKER).exists():
            (self.path / _MARKER).write_text(_ABOUT)
        self.locks.mkdir(mode=0o700, exist_ok=True)

    def create(self, account: Account) -> None:
        """Builds the server's files aside and renames them, so they are whole or absent."""
        for abandoned in self.path.glob("pgdata-new-*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        new = self.path / f"pgdata-new-{secrets.token_hex(4)}"
        new.mkdir(mode=0o700)
        account.take(new)
        account.run(
            "initdb",
            f"--pgdata={new}",
            "--username=postgres",
            "--encoding=UTF8",
            "--locale=C",
            "--locale-provider=builtin",
            "--builtin-locale=C.UTF-8",
            "--data-checksums",
            "--wal-segsize=4",
            "--auth=reject",
            "--no-instructions",
        )
        with (new / "postgresql.conf").open("a") as settings:
            settings.write(_SETTINGS)
        # An ordinary role, as on a shared server: no query can reach files or programs.
        script = (
            f"CREATE ROLE {ROLE} LOGIN PASSWORD '{self._new_password()}';\n"
            f"ALTER DATABASE postgres RENAME TO {DATABASE};\n"
            f"ALTER DATABASE {DATABASE} OWNER TO {ROLE};\n"
        )
        single = ("--single", "-D", str(new), "-c", "exit_on_error=on")
        account.run("postgres", *single, "template1", script=script)
        # It would only take room: no other database is ever made here.
        script = "ALTER DATABASE template1 IS_TEMPLATE false;\nDROP DATABASE template1;\n"
        account.run("postgres", *single, DATABASE, script=script)
        rule = "host {0} {1} 127.0.0.1/32 scram-sha-256" if WINDOWS else "local {0} {1} trust"
        (new / "pg_hba.conf").write_text(rule.format(DATABASE, ROLE) + "\n")
        new.rename(self.data)

    def _new_password(self) -> str:
        password = secrets.token_hex(24)
        self.password_file.touch(mode=0o600)
        self.password_file.write_text(password)
        return password

    def repair_copy(self) -> None:
        """Copying and zipping loosen permissions and drop empty folders that PostgreSQL needs."""
        self.data.chmod(0o700)
        for name in _OFTEN_EMPTY.split():
            (self.data / name).mkdir(mode=0o700, parents=True, exist_ok=True)
