"""Sets a past grant beside the answer that the data of its time gives, channel by channel."""

from datetime import datetime
from typing import Literal

import msgspec

from wsdb_directory.grant_records import PastGrant
from wsdb_events.v1 import spectrum_pb2 as pb
from wsdb_planning.answers.answer import PlannedChannel, PlanningAnswer
from wsdb_rules.devices import DeviceClass
from wsdb_rules.limits import Limit
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.errors import ConflictError, InvalidInputError, NotFoundError, RefusalError

UNREPLAYABLE = ConflictError, InvalidInputError, NotFoundError
"""The refusals that leave a record without its reasons. Any other means "ask again"."""

Cause = Literal["order", "order-on-master", "airtime", "plan", "device"]

_CAUSES: dict[int, Cause] = {
    pb.WITHHOLDING_ORDER: "order",
    pb.WITHHOLDING_ORDER_ON_MASTER: "order-on-master",
    pb.WITHHOLDING_AIRTIME: "airtime",
    pb.WITHHOLDING_NOTICE: "plan",
}
_WORDS: dict[Cause, str] = {
    "order": "15.715(k): the FCC had ordered no channels for it",
    "order-on-master": "15.715(k): the FCC had ordered no channels for its master",
    "airtime": "15.709(b)(4): it had spent its airtime there",
    "plan": "15.709(g)(1)(ii): a high site gets only what a plan covers, once notice has run",
    "device": "it is outside the frequencies that the device can use",
}


class Withheld(msgspec.Struct, frozen=True):
    cause: Cause
    reason: str


class ReplayedChannel(msgspec.Struct, frozen=True):
    channel: int
    granted_dbm: float | None
    allowed_dbm: float | None
    """What the rules and the data allowed at its place. It is also null with no `answer`."""
    limited_by: tuple[Limit, ...]
    withheld_by: Cause | None
    """Why it was granted less than was allowed."""
    is_explained: bool


class GrantReplay(msgspec.Struct, frozen=True, rename={"start": "from", "end": "to"}):
    """Why a device was granted what it was, as a record for the FCC."""

    made_at: datetime
    account: str | None
    fcc_id: str
    serial: str
    device_class: str
    lat: float
    lon: float
    height_m: float
    start: datetime
    end: datetime
    last_poll: datetime
    at: datetime
    data_version: int | None
    is_reproduced: bool
    """Whether the replay accounts for every channel of the grant."""
    verdict: str
    withheld: list[Withheld]
    channels: list[ReplayedChannel]
    answer: PlanningAnswer | None
    """The planning answer to the device's own question, if it can be replayed."""


def question_of(grant: PastGrant) -> pb.Grant:
    if grant.question is None:
        raise NotFoundError("not-kept", "the history did not keep all that the device asked")
    return pb.Grant.FromString(grant.question.content)


def polled_at(grant: PastGrant) -> datetime:
    """Returns the time whose data the grant rests on. A schedule runs on past its poll."""
    return min(grant.at, grant.last_poll)


def grant_replay(
    rules: RuleSet, grant: PastGrant, outcome: PlanningAnswer | RefusalError, now: datetime
) -> GrantReplay:
    answer = outcome if isinstance(outcome, PlanningAnswer) else None
    if answer:
        question, shown = question_of(grant), grant.visible_channels
        planned = [each for each in answer.channels if shown is None or each.channel in shown]
        channels = [_compared(rules, grant, question, answer, each) for each in planned]
    else:
        granted = sorted(grant.powers_dbm.items())
        channels = [ReplayedChannel(c, dbm, None, (), None, False) for c, dbm in granted]
    recorded = _CAUSES.get(grant.withheld_by)
    causes = dict.fromkeys(filter(None, [recorded, *(each.withheld_by for each in channels)]))
    unexplained = [str(each.channel) for each in channels if not each.is_explained]
    if not answer:
        verdict = f"This grant is on record, but its reasons cannot be given: {outcome}."
    elif unexplained:
        verdict = f"The replay differs from this grant on channel {', '.join(unexplained)}."
    else:
        verdict = f"Data version {answer.data_version} accounts for this grant on every channel."
    return GrantReplay(
        made_at=now.replace(microsecond=0),
        data_version=answer.data_version if answer else grant.data_version,
        is_reproduced=bool(answer) and not unexplained,
        verdict=verdict,
        withheld=[Withheld(c, (c == recorded and grant.reason) or _WORDS[c]) for c in causes],
        channels=channels,
        answer=answer,
        **grant.model_dump(include=set(GrantReplay.__struct_fields__) - {"data_version"}),
    )


def _compared(
    rules: RuleSet,
    grant: PastGrant,
    question: pb.Grant,
    answer: PlanningAnswer,
    own: PlannedChannel,
) -> ReplayedChannel:
    granted_dbm, allowed_dbm = grant.powers_dbm.get(own.channel), own.max_eirp_dbm
    cause = None
    if (granted_dbm or 0) < (allowed_dbm or 0):
        is_portable = not question.is_fixed and question.device_class != DeviceClass.MOBILE
        is_too_low = is_portable and own.channel < rules.spectrum.lowest_portable_channel
        # The later periods of a schedule have no cause of their own.
        cause = _CAUSES.get(grant.withheld_by or question.withheld_by)
        if cause is None and answer.needs_notice:
            cause = "plan"
        elif cause is None and (question.has_capabilities or is_too_low):
            cause = "device"
    is_explained = granted_dbm == allowed_dbm or cause is not None
    return ReplayedChannel(
        own.channel, granted_dbm, allowed_dbm, own.limited_by, cause, is_explained
    )
