"""Spreads the re-checks of a fleet that has asked all at once, as after a power cut."""

import random
from collections import OrderedDict
from dataclasses import dataclass

MOST_ACCOUNTS = 100_000
# A minute is crowded when it has this many polls more than twice the usual.
FLEET_CROWD, GENERAL_CROWD = 20, 2000
USUAL_OVER_MINUTES = 30


@dataclass(slots=True)
class _Traffic:
    minute: int = 0
    polls: int = 0
    usual: float = 0

    def excess(self, minute: int) -> float:
        """Counts a poll."""
        if minute != self.minute:
            kept = 1 - 1 / USUAL_OVER_MINUTES
            self.usual = (self.usual * kept + self.polls * (1 - kept)) * kept ** (
                abs(minute - self.minute) - 1
            )
            self.minute, self.polls = minute, 0
        self.polls += 1
        return self.polls - 2 * self.usual


class Rechecks:
    """Polls that come evenly keep the rule's interval, since a shorter one adds load for good."""

    def __init__(self, rng: random.Random | None = None) -> None:
        self._random = (rng or random.Random()).random
        self._everyone, self._accounts = _Traffic(), OrderedDict[str, _Traffic]()

    def share_of_interval(self, account: str, now_s: float) -> float:
        """Never above 1, so no device is told to wait longer than the rules allow."""
        if (own := self._accounts.get(account)) is None:
            own = self._accounts[account] = _Traffic()
            if len(self._accounts) > MOST_ACCOUNTS:
                self._accounts.popitem(last=False)
        minute = int(now_s // 60)
        is_crowded = (own.excess(minute) > FLEET_CROWD) | (
            self._everyone.excess(minute) > GENERAL_CROWD
        )
        return 1 - self._random() / 2 if is_crowded else 1
