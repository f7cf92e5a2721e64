"""What the soak's clients did and saw. Times are by `time.monotonic`, unless they say otherwise."""

import json
import math
from dataclasses import asdict, dataclass, field


@dataclass
class Write:
    kind: str
    subject: str
    """A serial, a call sign or a key's id, which no other write of its kind shares."""
    sent_at: float
    acknowledged_at: float | None = None
    record_id: str | None = None
    is_in_flight: bool = False


@dataclass
class Poll:
    """A request that the write of this kind and subject forbids."""

    kind: str
    subject: str
    replica: str
    sent_at: float
    outcome: str
    """`granted`; `denied`, as the write asks; `refused`, for an outage; or `misdated`, if the
    schedule begins hours from now, and so says nothing about a booking."""
    detail: str = ""


@dataclass
class Grant:
    """A grant to a device that asks only once, to be looked for in the grant history."""

    serial: str
    replica: str
    sent_at: float
    granted_at_s: float
    """Seconds since 1970, as the reply gave them."""
    first_found_at: float = math.inf
    times_found: int = 0
    """At the last look."""


@dataclass
class Rejection:
    """A reply that is neither a success nor an outage."""

    part: str
    at: float
    status: int
    detail: str


@dataclass
class DeadLetter:
    part: str
    topic: str
    noticed_at: float
    detail: str


@dataclass
class Comparison:
    """What a list says of one subject, beside what one replica does about it."""

    list_name: str
    subject: str
    replica: str
    listed: str
    enforced: str


@dataclass
class Injection:
    """A fault, as it happened."""

    action: str
    target: str
    began_at: float
    """For a restore, this is when its backup began."""
    ended_at: float = math.inf
    recovered_at: float = math.inf
    """When the next audit passed."""
    relayed_at: float = math.inf
    """For a restore: all that was acknowledged before this had been seen to reach Kafka."""
    damaged: dict[str, str] = field(default_factory=dict)
    """For damage to an outbox: what was done to each subject's row."""


@dataclass
class History:
    began_at: float = 0
    writes: list[Write] = field(default_factory=list)
    polls: list[Poll] = field(default_factory=list)
    grants: list[Grant] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    dead_letters: list[DeadLetter] = field(default_factory=list)
    faults: list[Injection] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    """Parts that did not recover by themselves, and clients that broke."""
    stored: dict[str, dict[str, int]] = field(default_factory=dict)
    """By kind and subject, how many times each write had taken effect when last audited."""
    gaps_s: list[tuple[float, float]] = field(default_factory=list)
    """The gaps that the grant history admitted to at the last look, in seconds since 1970."""
    comparisons: list[Comparison] = field(default_factory=list)
    is_complete: bool = False
    """False if the soak stopped before its last audit."""

    def faults_of(self, *actions):
        return (each for each in self.faults if each.action in actions)

    def save(self, path):
        path.write_text(json.dumps(asdict(self)))
