import datetime

from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ZoneKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ZONE_KIND_UNSPECIFIED: _ClassVar[ZoneKind]
    ZONE_KIND_TV_CONTOUR: _ClassVar[ZoneKind]
    ZONE_KIND_FOREIGN_TV_CONTOUR: _ClassVar[ZoneKind]
    ZONE_KIND_RECEIVE_SITE: _ClassVar[ZoneKind]
    ZONE_KIND_RECEIVE_CO_CHANNEL_SECTOR: _ClassVar[ZoneKind]
    ZONE_KIND_RECEIVE_ADJACENT_SECTOR: _ClassVar[ZoneKind]
    ZONE_KIND_LINK_SITE: _ClassVar[ZoneKind]
    ZONE_KIND_LINK_CO_CHANNEL_SECTOR: _ClassVar[ZoneKind]
    ZONE_KIND_LINK_ADJACENT_SECTOR: _ClassVar[ZoneKind]
    ZONE_KIND_LAND_MOBILE_WAIVER: _ClassVar[ZoneKind]
    ZONE_KIND_MICROPHONE: _ClassVar[ZoneKind]
    ZONE_KIND_TELEMETRY_FACILITY: _ClassVar[ZoneKind]
    ZONE_KIND_DOWNLINK_AREA: _ClassVar[ZoneKind]
    ZONE_KIND_UPLINK_AREA: _ClassVar[ZoneKind]
ZONE_KIND_UNSPECIFIED: ZoneKind
ZONE_KIND_TV_CONTOUR: ZoneKind
ZONE_KIND_FOREIGN_TV_CONTOUR: ZoneKind
ZONE_KIND_RECEIVE_SITE: ZoneKind
ZONE_KIND_RECEIVE_CO_CHANNEL_SECTOR: ZoneKind
ZONE_KIND_RECEIVE_ADJACENT_SECTOR: ZoneKind
ZONE_KIND_LINK_SITE: ZoneKind
ZONE_KIND_LINK_CO_CHANNEL_SECTOR: ZoneKind
ZONE_KIND_LINK_ADJACENT_SECTOR: ZoneKind
ZONE_KIND_LAND_MOBILE_WAIVER: ZoneKind
ZONE_KIND_MICROPHONE: ZoneKind
ZONE_KIND_TELEMETRY_FACILITY: ZoneKind
ZONE_KIND_DOWNLINK_AREA: ZoneKind
ZONE_KIND_UPLINK_AREA: ZoneKind

class Position(_message.Message):
    __slots__ = ("lat", "lon")
    LAT_FIELD_NUMBER: _ClassVar[int]
    LON_FIELD_NUMBER: _ClassVar[int]
    lat: float
    lon: float
    def __init__(self, lat: _Optional[float] = ..., lon: _Optional[float] = ...) -> None: ...

class ProtectionChange(_message.Message):
    __slots__ = ("entity", "removed_entity_id", "version")
    ENTITY_FIELD_NUMBER: _ClassVar[int]
    REMOVED_ENTITY_ID_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    entity: ProtectedEntity
    removed_entity_id: str
    version: DataVersion
    def __init__(self, entity: _Optional[_Union[ProtectedEntity, _Mapping]] = ..., removed_entity_id: _Optional[str] = ..., version: _Optional[_Union[DataVersion, _Mapping]] = ...) -> None: ...

class DataVersion(_message.Message):
    __slots__ = ("number", "imported_at", "checksum", "is_demo", "stations_checked_at")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    IMPORTED_AT_FIELD_NUMBER: _ClassVar[int]
    CHECKSUM_FIELD_NUMBER: _ClassVar[int]
    IS_DEMO_FIELD_NUMBER: _ClassVar[int]
    STATIONS_CHECKED_AT_FIELD_NUMBER: _ClassVar[int]
    number: int
    imported_at: _timestamp_pb2.Timestamp
    checksum: bytes
    is_demo: bool
    stations_checked_at: _timestamp_pb2.Timestamp
    def __init__(self, number: _Optional[int] = ..., imported_at: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., checksum: _Optional[bytes] = ..., is_demo: _Optional[bool] = ..., stations_checked_at: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class ProtectedEntity(_message.Message):
    __slots__ = ("id", "name", "channel", "zones", "caveat", "tv_station", "receive_site", "land_mobile_site", "boundary", "site", "opened_band", "windows")
    ID_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    CHANNEL_FIELD_NUMBER: _ClassVar[int]
    ZONES_FIELD_NUMBER: _ClassVar[int]
    CAVEAT_FIELD_NUMBER: _ClassVar[int]
    TV_STATION_FIELD_NUMBER: _ClassVar[int]
    RECEIVE_SITE_FIELD_NUMBER: _ClassVar[int]
    LAND_MOBILE_SITE_FIELD_NUMBER: _ClassVar[int]
    BOUNDARY_FIELD_NUMBER: _ClassVar[int]
    SITE_FIELD_NUMBER: _ClassVar[int]
    OPENED_BAND_FIELD_NUMBER: _ClassVar[int]
    WINDOWS_FIELD_NUMBER: _ClassVar[int]
    id: str
    name: str
    channel: int
    zones: _containers.RepeatedCompositeFieldContainer[Zone]
    caveat: str
    tv_station: TvStation
    receive_site: ReceiveSite
    land_mobile_site: LandMobileSite
    boundary: Boundary
    site: Site
    opened_band: str
    windows: _containers.RepeatedCompositeFieldContainer[Window]
    def __init__(self, id: _Optional[str] = ..., name: _Optional[str] = ..., channel: _Optional[int] = ..., zones: _Optional[_Iterable[_Union[Zone, _Mapping]]] = ..., caveat: _Optional[str] = ..., tv_station: _Optional[_Union[TvStation, _Mapping]] = ..., receive_site: _Optional[_Union[ReceiveSite, _Mapping]] = ..., land_mobile_site: _Optional[_Union[LandMobileSite, _Mapping]] = ..., boundary: _Optional[_Union[Boundary, _Mapping]] = ..., site: _Optional[_Union[Site, _Mapping]] = ..., opened_band: _Optional[str] = ..., windows: _Optional[_Iterable[_Union[Window, _Mapping]]] = ...) -> None: ...

class Zone(_message.Message):
    __slots__ = ("kind", "geometry", "centre", "radius_km", "channels", "adjacent_channels")
    KIND_FIELD_NUMBER: _ClassVar[int]
    GEOMETRY_FIELD_NUMBER: _ClassVar[int]
    CENTRE_FIELD_NUMBER: _ClassVar[int]
    RADIUS_KM_FIELD_NUMBER: _ClassVar[int]
    CHANNELS_FIELD_NUMBER: _ClassVar[int]
    ADJACENT_CHANNELS_FIELD_NUMBER: _ClassVar[int]
    kind: ZoneKind
    geometry: bytes
    centre: Position
    radius_km: float
    channels: _containers.RepeatedScalarFieldContainer[int]
    adjacent_channels: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, kind: _Optional[_Union[ZoneKind, str]] = ..., geometry: _Optional[bytes] = ..., centre: _Optional[_Union[Position, _Mapping]] = ..., radius_km: _Optional[float] = ..., channels: _Optional[_Iterable[int]] = ..., adjacent_channels: _Optional[_Iterable[int]] = ...) -> None: ...

class Window(_message.Message):
    __slots__ = ("start_s", "end_s")
    START_S_FIELD_NUMBER: _ClassVar[int]
    END_S_FIELD_NUMBER: _ClassVar[int]
    start_s: int
    end_s: int
    def __init__(self, start_s: _Optional[int] = ..., end_s: _Optional[int] = ...) -> None: ...

class Site(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class TvStation(_message.Message):
    __slots__ = ("facility_id", "country", "service", "site", "erp_kw", "unclipped_contour", "computed_contour", "application_id", "is_fcc_contour_added", "electrical_tilt_deg", "mechanical_tilt_deg", "mechanical_tilt_azimuth_deg", "emission")
    FACILITY_ID_FIELD_NUMBER: _ClassVar[int]
    COUNTRY_FIELD_NUMBER: _ClassVar[int]
    SERVICE_FIELD_NUMBER: _ClassVar[int]
    SITE_FIELD_NUMBER: _ClassVar[int]
    ERP_KW_FIELD_NUMBER: _ClassVar[int]
    UNCLIPPED_CONTOUR_FIELD_NUMBER: _ClassVar[int]
    COMPUTED_CONTOUR_FIELD_NUMBER: _ClassVar[int]
    APPLICATION_ID_FIELD_NUMBER: _ClassVar[int]
    IS_FCC_CONTOUR_ADDED_FIELD_NUMBER: _ClassVar[int]
    ELECTRICAL_TILT_DEG_FIELD_NUMBER: _ClassVar[int]
    MECHANICAL_TILT_DEG_FIELD_NUMBER: _ClassVar[int]
    MECHANICAL_TILT_AZIMUTH_DEG_FIELD_NUMBER: _ClassVar[int]
    EMISSION_FIELD_NUMBER: _ClassVar[int]
    facility_id: str
    country: str
    service: str
    site: Position
    erp_kw: float
    unclipped_contour: bytes
    computed_contour: bytes
    application_id: str
    is_fcc_contour_added: bool
    electrical_tilt_deg: float
    mechanical_tilt_deg: float
    mechanical_tilt_azimuth_deg: float
    emission: Emission
    def __init__(self, facility_id: _Optional[str] = ..., country: _Optional[str] = ..., service: _Optional[str] = ..., site: _Optional[_Union[Position, _Mapping]] = ..., erp_kw: _Optional[float] = ..., unclipped_contour: _Optional[bytes] = ..., computed_contour: _Optional[bytes] = ..., application_id: _Optional[str] = ..., is_fcc_contour_added: _Optional[bool] = ..., electrical_tilt_deg: _Optional[float] = ..., mechanical_tilt_deg: _Optional[float] = ..., mechanical_tilt_azimuth_deg: _Optional[float] = ..., emission: _Optional[_Union[Emission, _Mapping]] = ...) -> None: ...

class Emission(_message.Message):
    __slots__ = ("peak_erp_kw", "pattern_quarter_db", "amsl_m", "agl_m")
    PEAK_ERP_KW_FIELD_NUMBER: _ClassVar[int]
    PATTERN_QUARTER_DB_FIELD_NUMBER: _ClassVar[int]
    AMSL_M_FIELD_NUMBER: _ClassVar[int]
    AGL_M_FIELD_NUMBER: _ClassVar[int]
    peak_erp_kw: float
    pattern_quarter_db: bytes
    amsl_m: float
    agl_m: float
    def __init__(self, peak_erp_kw: _Optional[float] = ..., pattern_quarter_db: _Optional[bytes] = ..., amsl_m: _Optional[float] = ..., agl_m: _Optional[float] = ...) -> None: ...

class ReceiveSite(_message.Message):
    __slots__ = ("site", "transmitter", "received_callsign", "is_link")
    SITE_FIELD_NUMBER: _ClassVar[int]
    TRANSMITTER_FIELD_NUMBER: _ClassVar[int]
    RECEIVED_CALLSIGN_FIELD_NUMBER: _ClassVar[int]
    IS_LINK_FIELD_NUMBER: _ClassVar[int]
    site: Position
    transmitter: Position
    received_callsign: str
    is_link: bool
    def __init__(self, site: _Optional[_Union[Position, _Mapping]] = ..., transmitter: _Optional[_Union[Position, _Mapping]] = ..., received_callsign: _Optional[str] = ..., is_link: _Optional[bool] = ...) -> None: ...

class LandMobileSite(_message.Message):
    __slots__ = ("site",)
    SITE_FIELD_NUMBER: _ClassVar[int]
    site: Position
    def __init__(self, site: _Optional[_Union[Position, _Mapping]] = ...) -> None: ...

class Boundary(_message.Message):
    __slots__ = ("geometry",)
    GEOMETRY_FIELD_NUMBER: _ClassVar[int]
    geometry: bytes
    def __init__(self, geometry: _Optional[bytes] = ...) -> None: ...

class ChangeFeed(_message.Message):
    __slots__ = ("version", "is_whole", "entities", "removed_ids")
    VERSION_FIELD_NUMBER: _ClassVar[int]
    IS_WHOLE_FIELD_NUMBER: _ClassVar[int]
    ENTITIES_FIELD_NUMBER: _ClassVar[int]
    REMOVED_IDS_FIELD_NUMBER: _ClassVar[int]
    version: DataVersion
    is_whole: bool
    entities: _containers.RepeatedCompositeFieldContainer[SharedEntity]
    removed_ids: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, version: _Optional[_Union[DataVersion, _Mapping]] = ..., is_whole: _Optional[bool] = ..., entities: _Optional[_Iterable[_Union[SharedEntity, _Mapping]]] = ..., removed_ids: _Optional[_Iterable[str]] = ...) -> None: ...

class SharedEntity(_message.Message):
    __slots__ = ("kind", "entity", "rows")
    KIND_FIELD_NUMBER: _ClassVar[int]
    ENTITY_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    kind: str
    entity: ProtectedEntity
    rows: str
    def __init__(self, kind: _Optional[str] = ..., entity: _Optional[_Union[ProtectedEntity, _Mapping]] = ..., rows: _Optional[str] = ...) -> None: ...

class ImportedList(_message.Message):
    __slots__ = ("kind", "source", "number", "actor", "rows")
    KIND_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    ACTOR_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    kind: str
    source: str
    number: int
    actor: str
    rows: bytes
    def __init__(self, kind: _Optional[str] = ..., source: _Optional[str] = ..., number: _Optional[int] = ..., actor: _Optional[str] = ..., rows: _Optional[bytes] = ...) -> None: ...

class Setup(_message.Message):
    __slots__ = ("rules", "rules_digest", "tiles")
    RULES_FIELD_NUMBER: _ClassVar[int]
    RULES_DIGEST_FIELD_NUMBER: _ClassVar[int]
    TILES_FIELD_NUMBER: _ClassVar[int]
    rules: str
    rules_digest: str
    tiles: _containers.RepeatedCompositeFieldContainer[SetupTile]
    def __init__(self, rules: _Optional[str] = ..., rules_digest: _Optional[str] = ..., tiles: _Optional[_Iterable[_Union[SetupTile, _Mapping]]] = ...) -> None: ...

class SetupTile(_message.Message):
    __slots__ = ("name", "digest", "south", "north", "west", "east")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DIGEST_FIELD_NUMBER: _ClassVar[int]
    SOUTH_FIELD_NUMBER: _ClassVar[int]
    NORTH_FIELD_NUMBER: _ClassVar[int]
    WEST_FIELD_NUMBER: _ClassVar[int]
    EAST_FIELD_NUMBER: _ClassVar[int]
    name: str
    digest: str
    south: float
    north: float
    west: float
    east: float
    def __init__(self, name: _Optional[str] = ..., digest: _Optional[str] = ..., south: _Optional[float] = ..., north: _Optional[float] = ..., west: _Optional[float] = ..., east: _Optional[float] = ...) -> None: ...

class WaitingChange(_message.Message):
    __slots__ = ("id", "import_id", "account", "devices_losing", "devices_left_with_nothing", "channels", "devices")
    ID_FIELD_NUMBER: _ClassVar[int]
    IMPORT_ID_FIELD_NUMBER: _ClassVar[int]
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    DEVICES_LOSING_FIELD_NUMBER: _ClassVar[int]
    DEVICES_LEFT_WITH_NOTHING_FIELD_NUMBER: _ClassVar[int]
    CHANNELS_FIELD_NUMBER: _ClassVar[int]
    DEVICES_FIELD_NUMBER: _ClassVar[int]
    id: str
    import_id: str
    account: str
    devices_losing: int
    devices_left_with_nothing: int
    channels: _containers.RepeatedScalarFieldContainer[int]
    devices: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, id: _Optional[str] = ..., import_id: _Optional[str] = ..., account: _Optional[str] = ..., devices_losing: _Optional[int] = ..., devices_left_with_nothing: _Optional[int] = ..., channels: _Optional[_Iterable[int]] = ..., devices: _Optional[_Iterable[str]] = ...) -> None: ...
