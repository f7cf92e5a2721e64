"""Ranks the channels that are free for microphones at a venue, by their predicted TV signal."""

import math

from wsdb_geo.earth import Position
from wsdb_planning.advice.context import AdviceContext
from wsdb_planning.advice.sites import Antenna
from wsdb_planning.answers.noise_answer import ChannelNoise
from wsdb_planning.answers.venues import VenueAnswer, VenueNoise

RECEIVER_HEIGHT_M = 3  # a microphone's receiving antenna, on a stand outdoors


async def with_ranking(context: AdviceContext, answer: VenueAnswer) -> VenueAnswer:
    """The same channels, in the same order. Each free one gains its noise and its rank."""
    antenna = Antenna(Position(answer.lat, answer.lon), RECEIVER_HEIGHT_M)
    noise = await context.noise_answer(antenna, [c.channel for c in answer.channels if c.is_free])
    ranked = {
        each.channel: VenueNoise(
            rank=rank,
            noise_dbm=each.noise_dbm,
            strongest_station=each.strongest.callsign if each.strongest else None,
            is_complete=each.is_complete,
        )
        for rank, each in enumerate(sorted(noise.channels, key=_loudness), 1)
    }
    channels = [c.model_copy(update={"noise": ranked.get(c.channel)}) for c in answer.channels]
    warnings = [*answer.warnings, *noise.warnings]
    return answer.model_copy(
        update={"channels": channels, "prediction": noise.prediction, "warnings": warnings}
    )


def _loudness(noise: ChannelNoise) -> tuple[float, bool]:
    """Of two channels that seem equally quiet, the one with no station left out goes first."""
    return -math.inf if noise.noise_dbm is None else noise.noise_dbm, not noise.is_complete
