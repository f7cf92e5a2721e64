"""Ranks the channels that are free for microphones at a venue, by their predicted TV signal."""

import math

from wsdb_geo.earth import Position
from wsdb_planning.advice.context import AdviceContext
from wsdb_planning.advice.sites import Antenna
from wsdb_planning.answers.noise_answer import ChannelNoise
from wsdb_planning.answers.venues import VenueAnswer, VenueNoise

RECEIVER_HEIGHT_M = 3  # a microphone's receiving antenna, on a stand outdoors


async def with_ranking(context: AdviceContext, answer: VenueAnswer) -> VenueAnswer:
    """Adds a noise level and a rank to each free channel of a venue's answer, keeping the order."""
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
    """Returns a sort key, quietest first. Of equals, one with no station left out leads."""
    return -math.inf if noise.noise_dbm is None else noise.noise_dbm, not noise.is_complete
