"""Every setting, read from WSDB_* environment variables. docs/settings.md describes them."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from wsdb_runtime.errors import InvalidInputError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="WSDB_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Path("wsdb-data")
    terrain: Path | None = None
    rules: Literal["current", "2020-draft"] = "current"
    demo: bool = False

    lookups_per_s: float = Field(20, gt=0)
    lookup_burst: int = Field(300, ge=1)
    stale_after_s: float = Field(600, gt=0, le=600)

    paws_successor_uri: str | None = Field(None, max_length=1024)
    paws_successor_name: str = Field("wsdb", max_length=64)
    paws_has_moved: bool = False


def load_settings(**overrides: Any) -> Settings:
    try:
        return Settings(**overrides)
    except ValidationError as error:
        faults = (
            f"WSDB_{str(fault['loc'][0]).upper()}: {fault['msg']}" if fault["loc"] else fault["msg"]
            for fault in error.errors()
        )
        raise InvalidInputError("bad-setting", "; ".join(faults)) from error
