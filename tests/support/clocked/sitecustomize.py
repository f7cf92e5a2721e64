"""Python runs this as each process starts, once `inject_clock` has put it on the path."""

import os
from datetime import UTC, datetime, timedelta
from pathlib import Path

import wsdb_runtime.clock

_FILE = Path(os.environ["CLOCK_FILE"])
wsdb_runtime.clock.system_clock = lambda: (
    datetime.now(UTC) + timedelta(seconds=float(_FILE.read_text()))
)
