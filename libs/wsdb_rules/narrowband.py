"""15.709(b)(4): the slots of a TV channel in which a narrowband device may sit."""

from collections.abc import Iterable

import msgspec

from wsdb_rules.channels import channel_at, contiguous_runs, edges_hz
from wsdb_rules.ruleset import Narrowband, RuleSet


class SlotRun(msgspec.Struct, frozen=True):
    """The narrowband slots in a run of contiguous channels. The first begins at `start_hz`.

    Bonded channels need no guard at the edges that they share.
    """

    channels: tuple[int, ...]
    start_hz: int
    stop_hz: int
    slots: int


def slot_runs(rules: RuleSet, channels: Iterable[int]) -> list[SlotRun]:
    guard_hz, slot_hz = rules.narrowband.edge_guard_hz, rules.narrowband.slot_hz
    runs = []
    for run in contiguous_runs(channels):
        start_hz, stop_hz = edges_hz(run[0])[0] + guard_hz, edges_hz(run[-1])[1] - guard_hz
        runs.append(SlotRun(tuple(run), start_hz, stop_hz, (stop_hz - start_hz) // slot_hz))
    return runs


def slot_holding(
    rules: Narrowband, start_hz: float, stop_hz: float, is_bonded: bool
) -> tuple[int, int] | None:
    """The edges of the slot that a transmission lies within; None if it is off the grid.

    Slots start at the guard. In bonded channels they may instead start at the shared edge.
    """
    if (channel := channel_at(start_hz)) is None:
        return None
    for offset_hz in (rules.edge_guard_hz, 0) if is_bonded else (rules.edge_guard_hz,):
        first_hz = edges_hz(channel)[0] + offset_hz
        slot_hz = first_hz + int((start_hz - first_hz) // rules.slot_hz) * rules.slot_hz
        if stop_hz <= slot_hz + rules.slot_hz:
            return slot_hz, slot_hz + rules.slot_hz
    return None


def counts_against(used_hz: tuple[int, int], other_hz: tuple[int, int]) -> bool:
    """15.709(b)(4)(vi): whether airtime in one slot or channel is airtime in another.

    Airtime somewhere in a channel counts against each of its slots, and a slot's against no whole
    channel. The two grids of bonded channels overlap by half, and count against each other.
    """
    (start_hz, stop_hz), (other_start_hz, other_stop_hz) = used_hz, other_hz
    is_as_wide = stop_hz - start_hz >= other_stop_hz - other_start_hz
    return is_as_wide and start_hz < other_stop_hz and other_start_hz < stop_hz
