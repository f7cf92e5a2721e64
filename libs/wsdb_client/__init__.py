"""The device's side of the rules: may this radio transmit now, and at what power?"""

from wsdb_client.connection import Connection, DatabaseError
from wsdb_client.profile import Profile
from wsdb_client.radio import Permission, Radio
from wsdb_client.reporting import LostReport

__all__ = ["Connection", "DatabaseError", "LostReport", "Permission", "Profile", "Radio"]
