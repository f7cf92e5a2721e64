"""Programs that are not ours. `.ci/tools` installs those that pip cannot."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]
_FOLDERS = Path(sys.executable).parent, Path.home() / ".cache/wsdb/bin", os.environ["PATH"]


def tool(*names):
    found = (shutil.which(name, path=os.pathsep.join(map(str, _FOLDERS))) for name in names)
    return next(filter(None, found), None) or pytest.skip(f"needs {names[0]}; see .ci/tools")


def attempt(name, *arguments):
    command = [tool(name), *map(str, arguments)]
    return subprocess.run(command, cwd=PROJECT, capture_output=True, text=True, timeout=200)


def run(name, *arguments):
    done = attempt(name, *arguments)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
