"""The three bytes in which the grant log, and the history, hold each open channel's powers."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

STEPS_IN_A_DB = 5


class ChannelPower(NamedTuple):
    whole_dbm: float | None
    """None where only a part of the channel is granted, as in the duplex gap."""
    peak_dbm: float
    """The highest on any part of the channel. Bonding can put it above `whole_dbm`."""


def pack_powers(whole_dbm: Mapping[int, float], peak_dbm: Mapping[int, float]) -> bytes:
    """Packs the channels in `peak_dbm`, lowest first. A power between two steps is rounded up."""
    return b"".join(
        bytes((channel, _steps(whole_dbm[channel]) if channel in whole_dbm else 0, _steps(dbm)))
        for channel, dbm in sorted(peak_dbm.items())
    )


@lru_cache(10_000)
def unpack_powers(packed: bytes) -> Mapping[int, ChannelPower]:
    return {
        channel: ChannelPower(whole / STEPS_IN_A_DB or None, peak / STEPS_IN_A_DB)
        for channel, whole, peak in zip(packed[::3], packed[1::3], packed[2::3], strict=True)
    }


def channels_in(packed: bytes) -> Sequence[int]:
    return packed[::3]


def _steps(dbm: float) -> int:
    return max(1, math.ceil(round(dbm * STEPS_IN_A_DB, 6)))
