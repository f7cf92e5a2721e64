"""Says why a link is weak or marginal, and what would help it other than a taller mast."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from wsdb_planning.advice.cells import Cell
from wsdb_planning.advice.reception import RECEIVER_NOISE_DBM
from wsdb_planning.advice.verdicts import SAFE_MARGIN_DB

NOTABLE_NOISE_DB, NOTABLE_GAIN_DB = 6, 3
MOST_RATE_CHANGE_DB = 15  # about the span from a fast modulation to the slowest


class _Cause(NamedTuple):
    words: str
    remedy: str


def reason_for(cell: Cell, customer: int, channel: int) -> str:
    radio, margin_db = cell.customers[customer], cell.budgets.margin_db.item(customer, channel)
    if cell.has_failed(radio, channel):
        fault = "the survey made no link there"
    elif margin_db < 0:
        fault = f"the link is {-margin_db:.1f} dB short"
    else:
        fault = f"the link has only {abs(margin_db):.1f} of the {SAFE_MARGIN_DB} dB that it needs"
    causes = [each.words for each in _causes(cell, customer, channel)]
    if radio.site.has_no_link and not cell.has_failed(radio, channel):
        causes.insert(0, "it never linked in the survey")
    return f"{fault}: {', and '.join(causes)}" if causes else fault


def remedies_for(cell: Cell, customer: int, channel: int, usable: Sequence[int]) -> list[str]:
    """Lists what would help a link. `usable` has the channels that are lawful in all its cell."""
    margins_db = cell.budgets.margin_db[customer]
    remedies = [each.remedy for each in _causes(cell, customer, channel)]
    best = max(usable, key=margins_db.__getitem__, default=channel)
    if margins_db[best] - margins_db[channel] >= NOTABLE_GAIN_DB:
        remedies.insert(0, f"channel {best}, where its margin is {margins_db[best]:g} dB")
    short_db = math.ceil(SAFE_MARGIN_DB - margins_db[channel])
    if short_db <= MOST_RATE_CHANGE_DB:
        remedies.append(f"a data rate that needs {short_db} dB less signal")
    return [*remedies, "a nearer tower"]


def _causes(cell: Cell, customer: int, channel: int) -> list[_Cause]:
    path = cell.customers[customer].prediction.paths[cell.row]
    sender, receiver = cell.worse_way(customer, channel)
    where = "at the tower" if receiver is cell.tower else "there"
    causes = []
    if not path.is_line_of_sight:
        causes.append(_Cause("the ground blocks the path", "a relay that sees both ends"))
    if (clutter_db := path.clutter_db.item(channel)) >= NOTABLE_GAIN_DB:
        words = f"trees or buildings cost {clutter_db:.0f} dB"
        causes.append(_Cause(words, "a spot that is clear of trees and buildings"))
    unused_db = sender.lawful_dbm[channel] - sender.eirp_dbm.item(channel)
    if unused_db >= NOTABLE_GAIN_DB:
        name = "the tower" if sender is cell.tower else "its radio"
        words = f"{name} sends {unused_db:.0f} dB less than is lawful"
        causes.append(_Cause(words, f"a stronger radio or larger antenna at {sender.site.name}"))

    total_dbm = receiver.noise_dbm.item(channel)
    if total_dbm - RECEIVER_NOISE_DBM < NOTABLE_NOISE_DB:
        return causes
    tv = receiver.prediction.noise.channels[channel]
    tv_dbm = -math.inf if tv.noise_dbm is None else tv.noise_dbm + receiver.site.gain_dbi
    # A source is named if it makes about half of the noise, or more.
    if receiver.towers_dbm[channel] >= total_dbm - NOTABLE_GAIN_DB:
        noise = _Cause(f"another tower is strong {where}", "channels further apart for the towers")
    elif tv.strongest and tv_dbm >= total_dbm - NOTABLE_GAIN_DB:
        callsign = tv.strongest.callsign
        noise = _Cause(
            f"{callsign} is strong {where}", f"an antenna {where} that rejects {callsign}"
        )
    else:
        noise = _Cause(f"the noise {where} is {total_dbm:.0f} dBm", "a quieter channel")
    return [*causes, noise]
