"""What every result says of the database itself."""

from wsdb_paws.errors import ErrorCode, PawsError
from wsdb_paws.rpc import Json
from wsdb_protection.replica import ProtectionReplica
from wsdb_runtime.settings import Settings


class DatabaseNotes:
    def __init__(self, settings: Settings, protection: ProtectionReplica) -> None:
        uri, name = settings.paws_successor_uri, settings.paws_successor_name
        self._successor = {"databases": [{"name": name, "uri": uri}]} if uri else None
        self._has_moved, self._protection = settings.paws_has_moved, protection

    def check_not_moved(self) -> None:
        if self._has_moved:
            data = {"spec": self._successor} if self._successor else None
            raise PawsError(ErrorCode.DATABASE_CHANGE, "this database has moved", data)

    def __call__(self) -> Json:
        notes: Json = {"databaseChange": self._successor} if self._successor else {}
        if (latest := self._protection.latest) and latest.is_demo:
            notes["wsdbDemo"] = True
        return notes
