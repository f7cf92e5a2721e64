"""Sets up a PostgreSQL server in a folder of its own."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

from wsdb.cluster.postgres_programs import programs_for
from wsdb.processes import LOOPBACK, Child, ClusterError, run_to_end, write_private

USERNAME = "wsdb"


def postgres_url(port: int, password: str) -> str:
    return f"postgresql://{USERNAME}:{password}@{LOOPBACK}:{port}/postgres"


def postgres_server(folder: Path, port: int, password: str) -> Child:
    data = folder.resolve() / "postgres"
    programs, as_user = programs_for(data), not_as_root()
    if not data.exists():
        # Made aside and renamed, so that a kill leaves no half of one.
        shutil.rmtree(draft := data.with_suffix(".new"), ignore_errors=True)
        write_private(secret := folder / "postgres.password", password)
        options = ["--auth=scram-sha-256", f"--username={USERNAME}", f"--pwfile={secret}"]
        initdb: list[str | Path] = [
            *as_user,
            programs / "initdb",
            *options,
            "--encoding=UTF8",
            "--no-locale",
            draft,
        ]
        run_to_end("set up PostgreSQL", initdb)
        secret.unlink()
        draft.rename(data)

    def is_ready() -> bool:
        probe = [
            str(programs / "pg_isready"),
            "-q",
            "-h",
            LOOPBACK,
            "-p",
            str(port),
            "-U",
            USERNAME,
        ]
        return subprocess.run(probe).returncode == 0

    listen = ["-h", LOOPBACK, "-p", str(port), "-c", "unix_socket_directories="]
    return Child(
        "postgres",
        folder,
        [*as_user, programs / "postgres", "-D", data, *listen],
        is_ready,
        stop_signal=signal.SIGINT,  # its "fast" shutdown
        # The last server is dead by now, but if nobody has reaped it, it would seem alive.
        before_start=lambda: (data / "postmaster.pid").unlink(missing_ok=True),
    )


def not_as_root() -> list[str]:
    """Returns the words to put before a PostgreSQL command, which refuses to run as root.

    They use a user namespace, which needs no new account and no change of permissions.
    """
    if os.geteuid() != 0:
        return []
    prefix = ["unshare", "--user", "--map-user=65534", "--map-group=65534"]
    if (
        not shutil.which("unshare")
        or subprocess.run([*prefix, "true"], capture_output=True).returncode
    ):
        raise ClusterError(
            "PostgreSQL will not run as root. Run `wsdb cluster` as an ordinary user."
        )
    return prefix
