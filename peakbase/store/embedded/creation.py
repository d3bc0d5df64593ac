"""Makes a new folder's server, with one database and one ordinary role that owns it."""

from pathlib import Path

from peakbase.store.embedded import postmaster
from peakbase.store.embedded.folder import DATABASE, ROLE, Folder
from peakbase.store.embedded.programs import Account, like_windows


def create(folder: Folder, account: Account) -> None:
    with folder.creating(account) as data:
        password = folder.password_file.read_text()
        # An ordinary role, as on a shared server: no query can reach files or programs.
        # Each list runs in the database that it is filed under.
        scripts = {
            "template1": [
                f"CREATE ROLE {ROLE} LOGIN PASSWORD '{password}'",
                f"ALTER DATABASE postgres RENAME TO {DATABASE}",
                f"ALTER DATABASE {DATABASE} OWNER TO {ROLE}",
            ],
            # It would only take room: no other database is ever made here.
            DATABASE: [
                "ALTER DATABASE template1 IS_TEMPLATE false",
                "DROP DATABASE template1",
                "ALTER ROLE postgres PASSWORD NULL",
            ],
        }
        if like_windows():
            _run_on_a_server(folder, data, account, scripts)
            return
        for database, statements in scripts.items():
            single = ("--single", "-D", str(data), "-c", "exit_on_error=on", database)
            account.run("postgres", *single, script="".join(f"{each};\n" for each in statements))


def _run_on_a_server(
    folder: Folder, data: Path, account: Account, scripts: dict[str, list[str]]
) -> None:
    """Windows refuses an administrator the quicker single-user mode."""
    from peakbase.store.connections import IN_A_FOLDER, connect, explained

    server = postmaster.launch(folder, data, account, ())
    address = {"host": server.host, "port": server.port, "user": "postgres", **IN_A_FOLDER}
    address["password"] = folder.password_file.read_text()
    try:
        for database, statements in scripts.items():
            with explained(), connect(address | {"dbname": database}) as connection:
                for statement in statements:
                    connection.execute(statement)
    finally:
        postmaster.stop(server)
