"""Planning answers in Python, from a data folder and with no server. docs/python.md has more.

    import wsdb

    with wsdb.open("wsdb-data", terrain="tiles") as database:
        answer = database.channels(39.39, -101.05, height_m=30)

The modules of this package wire and host the services. Only the names in `__all__` are public.
"""

from typing import TYPE_CHECKING

from wsdb_compat.lazy_names import lazy_names

if TYPE_CHECKING:
    from wsdb.database import Database, open  # noqa: A004
    from wsdb.offline.power_table import PowerTable
    from wsdb_planning.advice.network_answer import NetworkAnswer
    from wsdb_planning.answers.answer import PlanningAnswer
    from wsdb_planning.replay.grant_replay import GrantReplay
    from wsdb_planning.replay.what_if import WhatIf
    from wsdb_planning.studies.answer import Study
    from wsdb_runtime.errors import RefusalError
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "wsdb.database": "Database open",
            "wsdb.offline.power_table": "PowerTable",
            "wsdb_planning.advice.network_answer": "NetworkAnswer",
            "wsdb_planning.answers.answer": "PlanningAnswer",
            "wsdb_planning.studies.answer": "Study",
            "wsdb_planning.replay.grant_replay": "GrantReplay",
            "wsdb_planning.replay.what_if": "WhatIf",
            "wsdb_runtime.errors": "RefusalError",
        },
    )

__all__ = [
    "Database",
    "GrantReplay",
    "NetworkAnswer",
    "PlanningAnswer",
    "PowerTable",
    "RefusalError",
    "Study",
    "WhatIf",
    "open",
]
