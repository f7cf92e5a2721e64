"""The device's side of the rules: may this radio transmit now, and at what power?

A radio says no until the database has said yes:

>>> from wsdb_client import Connection, Profile, Radio
>>> radio = Radio(Connection("http://127.0.0.1:8000", "KEY"), Profile("DEMO-WS1", "7", "MODE_2"))
>>> radio.locate(39.39, -101.05)
>>> bool(radio.may_use(16, duration_s=0.5))
False

Call `radio.keep_current()` every few seconds. It asks the database whenever that is due.
"""

from wsdb_client.connection import Connection, DatabaseError
from wsdb_client.profile import Profile
from wsdb_client.radio import Mode1Channels, Permission, Radio
from wsdb_client.reporting import LostReport

__all__ = [
    "Connection",
    "DatabaseError",
    "LostReport",
    "Mode1Channels",
    "Permission",
    "Profile",
    "Radio",
]
