"""Reads a soak's history, and lists every way in which wsdb has broken its word."""

from collections import Counter

PROTECTIONS = ("booking", "order", "revocation")
KINDS = (*PROTECTIONS, "registration", "notice", "airtime")


def findings(history, stale_after_s):
    return [
        *history.failures,
        *_lost_or_doubled(history),
        *_late_grants(history, stale_after_s),
        *_gaps_in_evidence(history, stale_after_s),
    ]


def _lost_or_doubled(history):
    unaudited = 0
    for write in history.writes:
        count = history.stored.get(write.kind, {}).get(write.subject)
        if count is None:
            unaudited += 1
        elif count > 1:
            yield f"the {write.kind} {write.subject} took effect {count} times"
        elif count == 0 and write.acknowledged_at is not None:
            yield f"the {write.kind} {write.subject} was acknowledged, and is lost"
    if unaudited:
        yield f"{unaudited} writes were never audited"


def polls_with_age(history):
    """Each poll, with how long before it the write that forbids it was acknowledged."""
    acknowledged = {(w.kind, w.subject): w.acknowledged_at for w in history.writes}
    for poll in history.polls:
        if (at := acknowledged.get((poll.kind, poll.subject))) is not None:
            yield poll, poll.sent_at - at


def _late_grants(history, stale_after_s):
    for poll, age_s in polls_with_age(history):
        if poll.outcome == "granted" and age_s > stale_after_s:
            yield f"{poll.replica} granted {age_s:.1f} s after the {poll.kind} {poll.subject}"


def _gaps_in_evidence(history, stale_after_s):
    """A database that refused everything would break no promise, and must not pass."""
    acknowledged = Counter(w.kind for w in history.writes if w.acknowledged_at is not None)
    granted = {poll.kind for poll in history.polls if poll.outcome == "granted"}
    denied = {
        poll.kind
        for poll, age_s in polls_with_age(history)
        if poll.outcome == "denied" and age_s > stale_after_s
    }
    for kind in KINDS:
        if not acknowledged[kind]:
            yield f"no {kind} was ever acknowledged"
    for kind in set(PROTECTIONS) - (granted & denied):
        yield f"no poll was seen to be granted before a {kind}, and denied after it"
