"""A channel's noise, as it is answered. A planning answer imports this, and not the model."""

import msgspec


class StationSignal(msgspec.Struct, frozen=True):
    """A TV station's predicted signal at a site, on its own channel."""

    callsign: str
    channel: int
    distance_km: float
    bearing_deg: float
    """From the site to the station."""
    signal_dbm: float
    """Into an antenna of 0 dBi."""
    warnings: tuple[str, ...]
    """How its path is outside the model's range."""


class ChannelNoise(msgspec.Struct, frozen=True):
    """Predicted TV signals, into an antenna of 0 dBi. A level is null where there is no station."""

    channel: int
    noise_dbm: float | None
    """All on this channel, with what a radio lets through from the channels next to it."""
    co_channel_dbm: float | None
    adjacent_dbm: float | None
    """All on the channels next to it, before a radio rejects most of that."""
    strongest: StationSignal | None
    """The station that adds most to the noise."""
    is_complete: bool
    """False if a station is left out, which the answer's warnings then name."""


class NoiseAnswer(msgspec.Struct, frozen=True):
    prediction: str
    model: str
    channels: list[ChannelNoise]
    warnings: list[str]
