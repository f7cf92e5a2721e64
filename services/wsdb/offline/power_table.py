"""Works out the powers at many places, as NumPy arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from wsdb.offline.planner import Planner
from wsdb_planning.answers.question import Question
from wsdb_rules.channels import Band
from wsdb_rules.grants import answered_channels
from wsdb_rules.levels import powers_dbm
from wsdb_runtime.errors import RefusalError


@dataclass(frozen=True, eq=False)
class PowerTable:
    """Holds powers at many places. Arrays have their shape, save `channels` and `max_eirp_dbm`."""

    channels: NDArray[np.int64]
    """The numbers of the TV channels, in the order of the last axis of `max_eirp_dbm`."""
    max_eirp_dbm: NDArray[np.float64]
    """The power by place and channel. It is NaN where the channel is closed or has no answer."""
    haat_m: NDArray[np.float64]
    """The antenna's height above average terrain, or NaN where the place has no answer."""
    needs_notice: NDArray[np.bool_]
    """Whether broadcasters would have to be told before the device could transmit."""
    causes: NDArray[np.object_]
    """Why a place has no answer, as a stable name such as "outside-coverage"; otherwise ""."""
    reasons: NDArray[np.object_]
    """Why a place has no answer, in words for people; otherwise ""."""
    warnings: NDArray[np.object_]
    """A tuple of sentences for each place, about stale data or estimated contours, say."""
    data_version: int
    less_congested: dict[Band, NDArray[np.bool_]] = field(default_factory=dict)
    """By band, such as "uhf", whether it is less congested there. False with no answer."""

    @property
    def is_answered(self) -> NDArray[np.bool_]:
        return np.asarray(self.causes == "")


def power_table(
    planner: Planner,
    shape: Sequence[int],
    question_at: Callable[[tuple[int, ...]], Question],
    at: datetime | None,
) -> PowerTable:
    """Answers the question at each index of an array of this shape, all for one moment."""
    rules, snapshot, now = planner.evaluator.rules, planner.snapshot, planner.clock()
    channels = answered_channels(snapshot.opened)
    table = PowerTable(
        np.array(channels, np.int64),
        np.full((*shape, len(channels)), np.nan),
        np.full(shape, np.nan),
        np.zeros(shape, bool),
        np.full(shape, "", object),
        np.full(shape, "", object),
        np.empty(shape, object),
        snapshot.version,
        {band: np.zeros(shape, bool) for band in Band},
    )
    table.warnings.fill(())
    everywhere = planner.warnings(at or now)
    planner.expect_places(table.haat_m.size)
    for index in np.ndindex(*shape):
        try:
            query = question_at(index).query()
            powers = planner.powers(query, at or now)
        except RefusalError as error:
            table.causes[index], table.reasons[index] = error.cause, str(error)
            continue
        by_channel = powers_dbm(rules, query.device_class, powers.levels)
        table.max_eirp_dbm[index] = [by_channel.get(channel, np.nan) for channel in channels]
        table.haat_m[index], table.needs_notice[index] = powers.haat_m, powers.needs_notice
        table.warnings[index] = (*everywhere, *powers.warnings)
        for band, is_so in table.less_congested.items():
            is_so[index] = powers.less_congested >> band.channels[0] & 1
    return table
