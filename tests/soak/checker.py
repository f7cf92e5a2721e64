"""Reads a soak's history, and lists every way in which wsdb has broken its word."""

from collections import Counter

from tests.soak import allowances

PROTECTIONS = ("booking", "order", "revocation")
KINDS = (*PROTECTIONS, "registration", "notice", "airtime")
LISTS = ("orders", "keys", "devices", "bookings", "fences", "plans", "certified", "stations")


def findings(history, stale_after_s):
    found = [
        *history.failures,
        *_rejections(history),
        *_dead_letters(history),
        *_lost_or_doubled(history),
        *_late_grants(history, stale_after_s),
        *_disagreements(history),
    ]
    if history.is_complete:
        found += unrecorded_grants(history)
        found += _gaps_in_evidence(history, stale_after_s)
    return found


def when(history, at):
    """A time as the soak's output gives it, with the fault that came last before it."""
    earlier = [each for each in history.faults if each.began_at <= at]
    fault = f"fault {len(earlier)}, {earlier[-1].action} {earlier[-1].target}" if earlier else ""
    return f"at {at - history.began_at:.1f} s ({fault.strip() or 'before any fault'})"


def _rejections(history):
    for each in history.rejections:
        if not allowances.may_be_rejected(history, each):
            yield f"{each.part} answered {each.status} {when(history, each.at)}: {each.detail}"


def _dead_letters(history):
    for each in history.dead_letters:
        if not allowances.may_be_dead_letter(history, each):
            yield f"{each.part} made a {each.detail}, seen {when(history, each.noticed_at)}"


def _lost_or_doubled(history):
    for write in history.writes:
        count = history.stored.get(write.kind, {}).get(write.subject)
        if count == 0 and not allowances.may_be_lost(history, write):
            fate = "was acknowledged, and is lost"
        elif count and count > 1 and count > allowances.most_effects(history, write):
            fate = f"took effect {count} times"
        else:
            continue
        yield f"the {write.kind} {write.subject}, sent {when(history, write.sent_at)}, {fate}"


def polls_with_age(history):
    """Each poll, with the write that forbids it, and how long before it that was acknowledged."""
    acknowledged = {(w.kind, w.subject): w for w in history.writes if w.acknowledged_at is not None}
    for poll in history.polls:
        if write := acknowledged.get((poll.kind, poll.subject)):
            yield poll, write, poll.sent_at - write.acknowledged_at


def _late_grants(history, stale_after_s):
    for poll, write, age_s in polls_with_age(history):
        is_late = poll.outcome == "granted" and age_s > stale_after_s
        if is_late and not allowances.may_be_granted(history, write, poll):
            late = f"{age_s:.1f} s after the {poll.kind} {poll.subject}"
            yield f"{poll.replica} granted {late}, {when(history, poll.sent_at)}"


def _disagreements(history):
    for each in history.comparisons:
        if each.listed != each.enforced:
            listed = f"by the list of {each.list_name}, {each.subject} is {each.listed}"
            yield f"{listed}, but on {each.replica} it is {each.enforced}"


def unrecorded_grants(history):
    """A grant may be missing only if a fault could have lost it, and the history says so."""
    for grant in history.grants:
        if grant.times_found == 1:
            continue
        if grant.times_found:
            fate = f"is in the history {grant.times_found} times"
        elif not allowances.may_be_unrecorded(history, grant):
            fate = "is not in the history, and no fault excuses that"
        elif not any(start <= grant.granted_at_s <= end for start, end in history.gaps_s):
            fate = "is not in the history, which lists no gap then"
        else:
            continue
        yield f"{grant.replica}'s grant to {grant.serial} {when(history, grant.sent_at)} {fate}"


def _gaps_in_evidence(history, stale_after_s):
    """A database that refused everything would break no promise, and must not pass."""
    acknowledged = Counter(w.kind for w in history.writes if w.acknowledged_at is not None)
    granted = {poll.kind for poll in history.polls if poll.outcome == "granted"}
    denied = {
        poll.kind
        for poll, _, age_s in polls_with_age(history)
        if poll.outcome == "denied" and age_s > stale_after_s
    }
    if unaudited := sum(w.subject not in history.stored.get(w.kind, {}) for w in history.writes):
        yield f"{unaudited} writes were never audited"
    for kind in KINDS:
        if not acknowledged[kind]:
            yield f"no {kind} was ever acknowledged"
    for kind in set(PROTECTIONS) - (granted & denied):
        yield f"no poll was seen to be granted before a {kind}, and denied after it"
    if not any(each.times_found for each in history.grants):
        yield "no grant was found in the history"
    for name in LISTS:
        if len({each.listed for each in history.comparisons if each.list_name == name}) < 2:
            yield f"the list of {name} was not compared both for what it has and for what it lacks"
