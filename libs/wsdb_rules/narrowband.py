"""15.709(b)(4)(ii): where in a TV channel a narrowband device may sit."""

from collections.abc import Iterable

import msgspec

from wsdb_rules.channels import contiguous_runs, edges_hz
from wsdb_rules.ruleset import RuleSet


class SlotRun(msgspec.Struct, frozen=True):
    """Slots start at `start_hz`. Bonded channels need no guard at the edges that they share."""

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
