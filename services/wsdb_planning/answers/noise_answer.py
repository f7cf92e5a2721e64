"""Defines the answer about noise, apart so that a planning answer need not import the model."""

import msgspec


class StationSignal(msgspec.Struct, frozen=True):
    """A TV station's predicted signal at a site, on its own channel."""

    callsign: str
    channel: int
    distance_km: float
    bearing_deg: float
    """The bearing from the site to the station."""
    signal_dbm: float
    """The station's signal into an antenna of 0 dBi."""
    warnings: tuple[str, ...]
    """These say how the station's path is outside the model's range."""


class ChannelNoise(msgspec.Struct, frozen=True):
    """Predicted TV signals, into an antenna of 0 dBi. A level is null where there is no station."""

    channel: int
    noise_dbm: float | None
    """The sum of the signals on this channel, and what a radio lets in from those beside it."""
    co_channel_dbm: float | None
    adjacent_dbm: float | None
    """The sum of the signals on the channels beside it, before a radio rejects most of that."""
    strongest: StationSignal | None
    """The station that adds most to the noise."""
    is_complete: bool
    """This is false if a station is left out, which the answer's warnings then name."""


class NoiseAnswer(msgspec.Struct, frozen=True):
    prediction: str
    model: str
    channels: list[ChannelNoise]
    warnings: list[str]
