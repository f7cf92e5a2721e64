"""What each fault may rightly cost. The checker excuses these things, and nothing else."""

import math

from wsdb_runtime.messaging import topics

DAMAGE = ("flip", "erase")
DAMAGED_TOPICS = {
    "orders": topics.ORDERS,
    "stations": topics.PROTECTION,
    "keys": topics.KEYS,
    "devices": topics.DEVICES,
}
REPAIR_S = 20  # a check's interval, the promise's time, and a topic's refill
# No event holds the contact for a plan's notices, so Kafka cannot give a plan back.
ONLY_IN_THE_STORE = ("notice",)
LAST_REQUEST_S = 15  # a client's rest, and its patience with two requests


def may_be_lost(history, write):
    """Whether it was never acknowledged, or a restore took away its only whole copy."""
    return write.acknowledged_at is None or any(
        write.sent_at < restore.ended_at
        and write.acknowledged_at
        > (restore.began_at if write.kind in ONLY_IN_THE_STORE else restore.relayed_at)
        for restore in history.faults_of("restore")
    )


def most_effects(history, write):
    """A notice goes again if the record of its sending was lost in a restore."""
    if write.kind != "notice":
        return 1
    restores = history.faults_of("restore")
    return 1 + any(
        _last_recovery(history, each.began_at) < write.sent_at < each.ended_at for each in restores
    )


def may_be_granted(history, write, poll):
    """Whether a grant is excused, though the write that forbids it is older than the promise."""
    is_lost = history.stored.get(write.kind, {}).get(write.subject) == 0
    return (is_lost and may_be_lost(history, write)) or any(
        write.subject in each.damaged and each.began_at < poll.sent_at < each.ended_at + REPAIR_S
        for each in history.faults_of(*DAMAGE)
    )


def may_be_rejected(history, rejection):
    """A process with a wrong clock may turn down anything. A restore can lose what is removed."""
    return any(
        each.target == rejection.part and each.began_at < rejection.at < each.ended_at + 1
        for each in history.faults_of("leap")
    ) or any(
        rejection.status == 404
        and each.relayed_at < rejection.at < each.recovered_at + LAST_REQUEST_S
        for each in history.faults_of("restore")
    )


def may_be_dead_letter(history, letter):
    """An event with a flipped bit can be unreadable, and is met again by each new replica."""
    return any(
        DAMAGED_TOPICS[each.target].name == letter.topic and each.began_at < letter.noticed_at
        for each in history.faults_of("flip")
    )


def may_be_unrecorded(history, grant):
    """Whether a fault struck its only copy: in its replica, or in Kafka."""

    def strikes(fault):
        if fault.action in ("kill", "rebalance", "leap"):
            return fault.target == grant.replica
        if fault.action == "empty":
            return fault.target == topics.GRANT_LOG.name
        return fault.action == "wipe"

    return any(
        strikes(each) and grant.sent_at < each.ended_at and each.began_at < grant.first_found_at
        for each in history.faults
    )


def _last_recovery(history, before):
    """The start of the last fault before an audit passed. Earlier writes had all been audited."""
    recovered = (each.began_at for each in history.faults if each.recovered_at < before)
    return max(recovered, default=-math.inf)
