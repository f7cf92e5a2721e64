"""Tells a bad event from a bug in its handler, which would make a dead letter of every event."""

MOST_DEAD_LETTERS = 20
HANDLED_FOR_EACH = 10  # events that must be handled to earn one more dead letter


class DeadLetterLimit:
    def __init__(self) -> None:
        self._spent = 0.0

    def note_handled(self, events: int) -> None:
        self._spent = max(0, self._spent - events / HANDLED_FOR_EACH)

    def take(self) -> bool:
        """Whether one more event may become a dead letter."""
        if is_allowed := self._spent + 1 <= MOST_DEAD_LETTERS:
            self._spent += 1
        return is_allowed
