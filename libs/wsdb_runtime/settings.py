"""Every setting, read from WSDB_* environment variables. docs/settings.md describes them."""

import os
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, SecretStr, ValidationError, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from wsdb_runtime.errors import InvalidInputError, described, invalid_fields

MOST_WAITING = 500  # polls: about a tenth of a second's work
MOST_KEYS, MOST_BOUND_KEYS = 10_000, 2_000_000  # for each account

_URL = described(r"^https?://", "it must begin with http:// or https://")
_TILE_URL = described(
    r"^https?://(\{s\}\.)?[A-Za-z0-9.-]+(:\d+)?/\S*$",
    "it must be an address like https://tiles.example.org/{z}/{x}/{y}.png",
)
_SECURE = r"^(https://[\w.-]+|http://(localhost|127\.0\.0\.1))(:\d{1,5})?"
_SECURE_URL = described(_SECURE + r"(/\S*)?$", "it must begin with https://, except on localhost")
_ORIGIN = described(_SECURE + "/?$", "it must be like https://wsdb.example.org, with no path")
_PREFIX = described(r"^[\w.-]*$", "it may hold letters, digits, dots, hyphens and underscores")
_HOST = described(r"^[\w.:\[\]-]+$", "it must be a host's name, or an address in brackets")


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="WSDB_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Path("wsdb-data")
    terrain: Path | None = None
    prepared_terrain: Path | None = None
    rules: Literal["current", "2020-draft", "2019"] = "current"
    demo: bool = False
    log_level: Literal["debug", "info", "warning", "error"] = "warning"
    otlp_url: str | None = Field(None, pattern=_URL)
    otlp_headers: SecretStr = SecretStr("")
    traced_poll_share: float = Field(0.01, ge=0, le=1)
    tile_url: str | None = Field(None, pattern=_TILE_URL)
    tile_credit: str = ""

    lookups_per_s: float = Field(20, gt=0)
    lookup_burst: int = Field(300, ge=1)
    key_requests_per_s: float | None = Field(None, gt=0)
    most_waiting: int = Field(MOST_WAITING, ge=1)
    stale_after_s: float = Field(600, gt=0, le=600)

    require_approved_callsigns: bool = False
    history_days: float = Field(90, gt=0, le=3650)
    record_days: float = Field(1095, gt=0, le=36_500)
    message_days: float = Field(365, ge=31, le=36_500)
    most_audit_entries: int = Field(2_000_000, ge=1)
    most_devices: int = Field(2_000_000, ge=1)
    most_keys: int = Field(MOST_KEYS, ge=1)
    most_bound_keys: int = Field(MOST_BOUND_KEYS, ge=1)
    registration_mb_per_day: float = Field(100, gt=0)
    region_mb_per_day: float = Field(100, gt=0)
    clock_trust_hours: float = Field(24, gt=0, le=8760)

    stations_url: str = "https://csv.wavedb.com"
    certified_url: str | None = None
    population_url: str | None = None
    terrain_url: str = "https://elevation-tiles-prod.s3.amazonaws.com/skadi/{row}/{tile}.hgt.gz"
    refresh_hours: float | None = Field(None, gt=0)
    peer_url: str | None = None
    peer_key: SecretStr = SecretStr("")
    peer_interval_s: float = Field(60, gt=0, le=300)

    public_url: str | None = Field(None, pattern=_ORIGIN)
    oidc_issuer: str | None = Field(None, pattern=_SECURE_URL)
    oidc_client_id: str | None = None
    oidc_client_secret: SecretStr = SecretStr("")
    session_hours: float = Field(24, gt=0, le=720)

    tls_cert_file: Path | None = None
    tls_key_file: Path | None = None
    trusted_proxies: str | None = None
    keep_alive_s: int = Field(75, ge=5)
    drain_s: int = Field(0, ge=0, le=300)

    database_url: SecretStr | None = None
    redis_url: SecretStr | None = None
    registry_url: str | None = None
    ingestion_url: str | None = None
    history_url: str | None = None
    service_token: SecretStr | None = Field(None, min_length=32)

    kafka_brokers: str = ""
    kafka_prefix: str = Field("", pattern=_PREFIX)
    kafka_replication: int = Field(3, ge=1)
    kafka_tls: bool = False
    kafka_ca_file: Path | None = None
    kafka_cert_file: Path | None = None
    kafka_key_file: Path | None = None
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "PLAIN"
    kafka_username: str | None = None
    kafka_password: SecretStr = SecretStr("")

    smtp_host: str | None = None
    smtp_port: int = Field(587, ge=1, le=65535)
    smtp_security: Literal["starttls", "tls", "none"] = "starttls"
    smtp_username: str | None = None
    smtp_password: SecretStr = SecretStr("")
    smtp_helo_name: str | None = Field(None, pattern=_HOST)
    mail_from: str = "wsdb@localhost"
    allow_private_webhooks: bool = False

    paws_successor_uri: str | None = Field(None, max_length=1024)
    paws_successor_name: str = Field("wsdb", max_length=64)
    paws_has_moved: bool = False

    @model_validator(mode="after")
    def _check_sign_in(self) -> Self:
        if self.oidc_issuer and not (self.oidc_client_id and self.public_url):
            raise ValueError("WSDB_OIDC_ISSUER needs WSDB_OIDC_CLIENT_ID and WSDB_PUBLIC_URL too")
        return self

    @property
    def folder(self) -> Path:
        """The demo has a folder of its own, so that it can never meet real data."""
        return self.data_dir / "demo" if self.demo else self.data_dir


def environment_of(settings: Settings) -> dict[str, str]:
    """Gives a child's environment. It has the settings that came from flags too."""
    given = {name: getattr(settings, name) for name in settings.model_fields_set}
    return os.environ | {
        f"WSDB_{name.upper()}": v.get_secret_value() if isinstance(v, SecretStr) else str(v)
        for name, v in given.items()
        if v is not None
    }


def load_settings(**overrides: Any) -> Settings:
    try:
        return Settings(**overrides)
    except ValidationError as error:
        faults = invalid_fields(error.errors(), lambda at: f"WSDB_{at[0].upper()}" if at else "")
        raise InvalidInputError("bad-setting", faults) from error
