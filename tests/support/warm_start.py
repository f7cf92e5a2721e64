"""Starts the command from a process that has already imported its libraries, and none of its code.

Those imports are most of a short command's time, and the tests run hundreds of commands.
"""

import importlib
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import threading
from functools import cache
from pathlib import Path

COMMAND = [sys.executable, "-m", "wsdb_cli"]
LIBRARIES = """
    aiohttp aiokafka alembic.command alembic.config dateutil.rrule fastapi google.protobuf.message
    h3 icalendar msgspec numpy phonenumbers prometheus_client psycopg pydantic_settings pyproj
    rasterio rich.progress rich.table shapely sqlalchemy.dialects.postgresql
    sqlalchemy.dialects.sqlite typer
""".split()  # noqa: SIM905

_in_use = threading.Lock()


def run(command, env, timeout):
    """As `subprocess.run`, with the output captured as text."""
    if command[: len(COMMAND)] != COMMAND or not _in_use.acquire(blocking=False):
        return subprocess.run(command, env=env, capture_output=True, text=True, timeout=timeout)
    try:
        with tempfile.TemporaryDirectory() as folder:
            outputs = [Path(folder, name) for name in ("stdout", "stderr")]
            request = [command[len(COMMAND) :], env, Path.cwd(), outputs, timeout]
            print(json.dumps(request, default=str), file=_parent().stdin, flush=True)
            status = int(_parent().stdout.readline())
            if status == -signal.SIGALRM:
                raise subprocess.TimeoutExpired(command, timeout)
            return subprocess.CompletedProcess(command, status, *map(Path.read_text, outputs))
    except BaseException:
        _parent.cache_clear()  # its reply may still come, and would be taken for the next one's
        raise
    finally:
        _in_use.release()


@cache
def _parent():
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # as the command sets it
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, "-P", __file__], env=env, text=True, **pipes)


def _become_command(arguments, env, folder, outputs, timeout):
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    signal.alarm(timeout)
    for path in filter(None, reversed(env.get("PYTHONPATH", "").split(os.pathsep))):
        sys.path.insert(0, path)
    for path in sys.path:
        if (hook := Path(path, "sitecustomize.py")).exists():
            runpy.run_path(str(hook))
            break
    sys.argv[1:] = arguments
    runpy.run_module("wsdb_cli", run_name="__main__", alter_sys=True)


def _serve():
    for name in LIBRARIES:
        importlib.import_module(name)
    for line in sys.stdin:
        if not (child := os.fork()):
            return _become_command(*json.loads(line))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
    return None


if __name__ == "__main__":
    _serve()
