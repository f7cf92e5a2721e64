"""What the soak's clients did and saw. Times are by `time.monotonic`."""

import json
from dataclasses import asdict, dataclass, field


@dataclass
class Write:
    kind: str
    subject: str
    """A serial, a call sign or a key's id, which no other write of its kind shares."""
    sent_at: float
    acknowledged_at: float | None = None
    record_id: str | None = None


@dataclass
class Poll:
    """A request that the write of this kind and subject forbids."""

    kind: str
    subject: str
    replica: str
    sent_at: float
    outcome: str
    """`granted`; `denied`, as the write asks; or `refused`, for an outage."""


@dataclass
class History:
    writes: list[Write] = field(default_factory=list)
    polls: list[Poll] = field(default_factory=list)
    faults: list[tuple[float, str]] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    """Parts that did not recover by themselves, and replies that no outage excuses."""
    stored: dict[str, dict[str, int]] = field(default_factory=dict)
    """By kind and subject, how many times each write had taken effect when last audited."""

    def save(self, path):
        path.write_text(json.dumps(asdict(self)))
