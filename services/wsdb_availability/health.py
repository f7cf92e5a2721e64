"""Availability's health checks: its data, its terrain, a trial poll, and the real ones."""

import logging
from collections.abc import Sequence
from functools import partial

from wsdb_availability.paws.database_notes import DatabaseNotes
from wsdb_availability.paws.tally import WINDOW_S, CallTally
from wsdb_availability.paws.trial import Trial
from wsdb_availability.replicas.devices import DeviceReplica
from wsdb_geo.earth import Position
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_paws.errors import PawsError
from wsdb_runtime.access.certified import CertifiedReplica
from wsdb_runtime.errors import RefusalError, listed
from wsdb_runtime.health.findings import (
    HealthCheck,
    Outcome,
    combined,
    degraded,
    failing,
    ok,
    sentence,
)

log = logging.getLogger(__name__)

SITES_OF_A_MODEL = 20
FEWEST_DEVICES = 3  # fewer may be one radio that misbehaves

_TERRAIN_REMEDY = (
    "Set WSDB_TERRAIN to a folder of tiles that covers the devices, or download some with"
    " `wsdb fetch`. Then restart the server."
)
_TRIAL_REMEDIES = {
    "no-stations": "Load them with `wsdb fetch` or `wsdb import`.",
    "no-terrain": _TERRAIN_REMEDY,
    "unreadable-data": "A running server mends it by itself. If this lasts, read ingestion's log.",
}
# Refusals that are never a device's fault, and that no other check would show.
MOST_FAULTS_SHARE = 0.01
_OUR_CAUSES = {
    "internal-error": "Find `a PAWS call failed` in the log, and report it.",
    "overloaded": "Add replicas of availability. If one fleet is the cause, limit its key's rate.",
    "registry-unavailable": "Check the registry, and WSDB_REGISTRY_URL.",
    "store-unavailable": "Check the registry's database, and its disk.",
}
# Refusals that are a device's fault, unless they are all that devices get.
MOST_STRANGERS_SHARE = 0.5
_SETUP_CAUSES = {
    "not-certified": "If their models are certified, import a list of FCC IDs that has them.",
    "no-terrain": _TERRAIN_REMEDY,
}


def availability_checks(
    terrain: Terrain,
    trial: Trial,
    notes: DatabaseNotes,
    tally: CallTally,
    certified: CertifiedReplica,
    devices: DeviceReplica,
) -> list[HealthCheck]:
    async def check_terrain() -> Outcome:
        return _terrain_outcome(terrain, devices.some_sites(SITES_OF_A_MODEL))

    async def check_polls() -> Outcome:
        return polls_outcome(tally, certified)

    return [
        HealthCheck("terrain", check_terrain),
        HealthCheck("trial", partial(_trial_outcome, trial, notes)),
        HealthCheck("polls", check_polls, needs_server=True),
    ]


def _terrain_outcome(terrain: Terrain, sites: Sequence[Position]) -> Outcome:
    if not terrain.tiles:
        return no_terrain("no terrain is loaded, so every poll is refused")
    # Each had terrain when it registered, so no radio can bring this about.
    if uncovered := sum(not any(terrain.windows_at(each)) for each in sites):
        detail = f"No tile covers {uncovered} of a sample of {len(sites)} registered devices."
        return (failing if 2 * uncovered > len(sites) else degraded)(detail, _TERRAIN_REMEDY)
    if failures := terrain.failures():
        detail = f"Nothing is answered near {listed(list(failures))}."
        judged = failing if len(failures) == len(terrain.tiles) else degraded
        return judged(
            f"{detail} {sentence(next(iter(failures.values())))}",
            "Replace the tiles, or make room for their prepared copies, and restart the server.",
        )
    if damaged := terrain.under_repair():
        detail = f"The prepared copy of {listed(damaged)} is damaged, so polls there are refused."
        return degraded(detail, "It is being prepared again. If this recurs, check the disk.")
    return ok(f"Tiles loaded: {len(terrain.tiles):,}.")


def no_terrain(why: object) -> Outcome:
    return failing(sentence(why), _TERRAIN_REMEDY)


def polls_outcome(tally: CallTally, certified: CertifiedReplica) -> Outcome:
    """Judges the recent calls. What one device does, however often, changes no status."""
    calls = tally.recent()
    total = calls.answered + calls.refused.total()
    causes = ", ".join(f"{cause}: {count:,}" for cause, count in calls.refused.most_common())
    summary = (
        f"PAWS calls in the last {WINDOW_S // 60} minutes: {calls.answered:,} answered, and"
        f" {calls.refused.total():,} refused{f' ({causes})' if causes else ''}."
    )
    troubles = []
    for cause, remedy in (_OUR_CAUSES | _SETUP_CAUSES).items():
        devices = calls.devices[cause]
        if cause == "not-certified":  # the list may have been mended since
            devices = {each for each in devices if each.fcc_id not in certified}
        if len(devices) < FEWEST_DEVICES:
            continue
        share = calls.refused[cause] / total
        if cause in _OUR_CAUSES:
            is_failing, is_degraded = calls.answered == 0, share > MOST_FAULTS_SHARE
        else:
            is_failing, is_degraded = tally.answered == 0, share > MOST_STRANGERS_SHARE
        if is_failing or is_degraded:
            troubles.append((failing if is_failing else degraded)(summary, remedy))
    return combined([ok(summary), *troubles])


async def _trial_outcome(trial: Trial, notes: DatabaseNotes) -> Outcome:
    try:
        notes.check_not_moved()
    except PawsError:
        detail = "Every device is told that this database has moved."
        return degraded(detail, "If it has not, unset WSDB_PAWS_HAS_MOVED.")
    try:
        return ok(f"A trial poll at {await trial.answered_place()} was answered.")
    except RefusalError as refusal:
        remedy = _TRIAL_REMEDIES.get(refusal.cause, "Mend the other findings, which say why.")
        return failing(f"A trial poll was refused. {sentence(refusal)}", remedy)
    except Exception as error:
        log.exception("a trial poll failed")
        detail = f"A trial poll failed with {type(error).__name__}."
        return failing(detail, "Find `a trial poll failed` in the log, and report it.")
