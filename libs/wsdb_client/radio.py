"""One radio's standing under 15.711: its position, its last answer, and its airtime."""

import logging
import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

from wsdb_client import reporting
from wsdb_client.airtime import AirtimeLog, counted
from wsdb_client.clock import LEAP_SECOND, Clock
from wsdb_client.connection import Connection, DatabaseError
from wsdb_client.profile import Profile
from wsdb_client.schedule import Answer, Fix, Schedule, read_schedule
from wsdb_client.state import State, StateFile, digest
from wsdb_geo.positions import Position, checked_position, point_km
from wsdb_paws.errors import ErrorCode
from wsdb_paws.parameters import DeviceType
from wsdb_paws.rpc import Json, Method
from wsdb_rules.channels import TV_CHANNELS, channel_at, edges_hz
from wsdb_rules.narrowband import slot_holding
from wsdb_rules.ruleset import rule_set

if TYPE_CHECKING:
    from wsdb_geo.shapes.shape import Shape

log = logging.getLogger("wsdb_client")

RETRY_INTERVAL, REPORTS_AT_ONCE = reporting.RETRY_INTERVAL, reporting.REPORTS_AT_ONCE


@dataclass(frozen=True)
class Permission:
    """The answer to whether a radio may transmit. As a condition, it is true if the radio may."""

    max_eirp_dbm: float | None
    reason: str = ""

    def __bool__(self) -> bool:
        return self.max_eirp_dbm is not None


@dataclass(frozen=True)
class Mode1Channels:
    """The list that a controller sends to a Mode I device."""

    max_eirp_dbm: dict[int, float]
    """By channel, for those that are open from now to `until`."""
    until: datetime
    """By the controller's clock. The list also ends if the controller moves or is refused."""


_OUT_OF_AIRTIME = Permission(None, "it would go over its airtime for the hour")


class Radio:
    """Call `locate` with each position fix, `keep_current` every few seconds, and `may_use` before
    each transmission. Only `keep_current`, `refresh` and `mode_1_channels` touch the network.

    With a `state_file`, it keeps its answer, its airtime and the database's addresses there.
    """

    def __init__(
        self,
        connection: Connection,
        profile: Profile,
        rules: str = "current",
        clock: Callable[[], datetime] = lambda: datetime.now(UTC),
        state_file: str | os.PathLike[str] | None = None,
    ) -> None:
        self._connection, self._profile, self._clock = connection, profile, Clock(clock)
        self._rules = rule_set(rules)
        self._airtime = AirtimeLog(self._rules.narrowband)
        self._reporter = reporting.Reporter(connection, profile, self._airtime)
        self._fix: Fix | None = None
        self._answer: Answer | None = None
        self._fence: Shape | None = None
        self._retry_at: datetime | None = None
        self.last_error: DatabaseError | None = None
        self._file = None if state_file is None else StateFile(state_file)
        if self._file:
            self._question = digest(profile.request(Position(0, 0), 0), rules)
            self._restore(self._file)

    @property
    def clock_error_s(self) -> float:
        """How far its clock is ahead of the database's, or zero if that is within 30 s."""
        return self._clock.error.total_seconds()

    @property
    def lost_reports(self) -> list[reporting.LostReport]:
        """The last 1,000 bursts that the database never counted, each with the reason."""
        return list(self._reporter.lost)

    @property
    def warnings(self) -> list[str]:
        """What the radio's maker should mend. Each is also logged, by the logger `wsdb_client`."""
        found = [self._clock.warning(), self._reporter.why_unaccounted()]
        if isinstance(self._connection, Connection):  # and not a program's stand-in for one
            found.append(self._connection.addresses.warning)
        if self._file:
            found += self._file.why_unread, self._file.why_unwritten
        if lost := self._reporter.lost:
            found.append(f"airtime reports have been lost; the last: {lost[-1].reason}")
        return [each for each in found if each]

    def locate(self, lat: float, lon: float, uncertainty_m: float = 50) -> None:
        if not 0 <= uncertainty_m < float("inf"):
            raise ValueError(f"uncertainty {uncertainty_m} is not a distance")
        self._fix = Fix(checked_position(lat, lon), uncertainty_m, self._clock())

    def keep_current(self) -> None:
        """Reports airtime, and asks again if that is due. A failure is kept in `last_error`."""
        now = self._clock()
        # A clock that has been set back must not put off the next request.
        is_waiting = self._retry_at and self._retry_at - RETRY_INTERVAL <= now < self._retry_at
        if self._fix and not is_waiting:
            try:
                self._report_and_ask(now)
            except DatabaseError as error:
                self.last_error, self._retry_at = error, now + RETRY_INTERVAL
        self._save()

    def _report_and_ask(self, now: datetime) -> None:
        answer, refusal = None if self._why_expired(now) else self._answer, None
        is_due = answer is None or now - answer.time >= answer.schedule.polling_interval
        if answer:  # without one, the clock is in too much doubt to say that a report is old
            self._reporter.give_up_old(self._clock.database_time())
        try:
            refusal = self._reporter.send(self._clock.database_time())
        finally:
            # A new answer shows whether a wrong clock caused the refusal.
            if is_due or refusal or self._why_moved() or self._needs_ledger():
                self.refresh()
        self.last_error = refusal or self.last_error

    def refresh(self) -> None:
        """Asks now. A refusal ends the last answer at once; silence lets it run to its expiry."""
        if (fix := self._fix) is None:
            raise ValueError("call `locate` first")
        try:
            self._load_fence()
            self._answer = answer = Answer(self._ask(fix), fix, self._clock())
        except DatabaseError as error:
            if error.is_refusal:
                self._answer = None
            raise
        else:
            if jump := self._clock.note_answer(answer.time, answer.schedule.clock_error):
                self._reporter.note_clock_jump(jump, self._clock.database_time())
                if warning := self._clock.warning():
                    log.warning("%s", warning)
            if self._needs_ledger():
                self._reporter.read_ledger(self._clock.database_time())
        finally:
            self._save()
        self.last_error = self._retry_at = None

    def mode_1_channels(self, fcc_id: str, serial: str) -> Mode1Channels:
        """Asks for the list of a Mode I device that this radio controls (15.711(e)).

        It raises DatabaseError if the database refuses, as it does an uncertified FCC ID.
        """
        if (most_dbm := self._profile.serves_mode_1_dbm) is None:
            raise ValueError("a controller's profile must give serves_mode_1_dbm")
        if (fix := self._fix) is None:
            raise ValueError("call `locate` first")
        if reason := self._why_unlocated(self._clock()):
            raise ValueError(f"call `locate` first: {reason}")
        params = self._profile.mode_1_request(fcc_id, serial, fix.position, fix.uncertainty_m)
        schedule = self._schedule_in(self._connection.paws(Method.GET_SPECTRUM, params))
        until = (now := self._clock()) + schedule.polling_interval
        powers = ((each, schedule.eirp_dbm(*edges_hz(each), now, until)) for each in TV_CHANNELS)
        capped = {channel: min(dbm, most_dbm) for channel, dbm in powers if dbm is not None}
        return Mode1Channels(capped, until)

    def may_use(self, channel: int, duration_s: float = 0, slot: int | None = None) -> Permission:
        """Whether the radio may now use a whole channel or, if it is narrowband, one of its 55
        slots.
        """
        if not self._profile.is_narrowband:
            return self.may_use_band(*edges_hz(channel), duration_s)
        start_hz = self._slot_start_hz(channel, slot or 0)
        permission = self.may_use_band(
            start_hz, start_hz + self._rules.narrowband.slot_hz, duration_s
        )
        # `transmitted` may then be given no slot, and count this burst against all of `channel`.
        if permission and (slot is None or channel_at(start_hz) != channel):
            now = self._clock.database_time()
            has_room = self._airtime.has_room(now, counted(duration_s), edges_hz(channel))
            return permission if has_room else _OUT_OF_AIRTIME
        return permission

    def may_use_band(self, start_hz: float, stop_hz: float, duration_s: float = 0) -> Permission:
        """Whether the radio may now use these frequencies, and at what power for the whole
        duration.
        """
        if not (start_hz < stop_hz and duration_s >= 0):
            raise ValueError("a transmission needs a band of some width, and no negative duration")
        now, duration, answer = self._clock(), counted(duration_s), self._answer
        if answer is None:
            return Permission(None, str(self.last_error or "the database has not been asked yet"))
        is_narrowband = self._profile.is_narrowband
        if reason := self._why_expired(now, duration):
            return Permission(None, reason)
        if reason := self._why_unlocated(now) or self._why_moved() or self._why_fenced_out():
            return Permission(None, reason)
        if is_narrowband and stop_hz - start_hz > self._rules.narrowband.slot_hz:
            return Permission(None, "a narrowband transmission is at most 100 kHz wide")
        if (dbm := answer.schedule.eirp_dbm(start_hz, stop_hz, now, now + duration)) is None:
            return Permission(None, answer.schedule.reason or "that spectrum is not granted")
        if is_narrowband:
            if reason := self._why_uncounted():
                return Permission(None, reason)
            is_bonded = answer.schedule.is_bonded(start_hz, now)
            if not (slot := slot_holding(self._rules.narrowband, start_hz, stop_hz, is_bonded)):
                return Permission(None, "a narrowband transmission keeps to the 100 kHz slot grid")
            if not self._airtime.has_room(self._clock.database_time(), duration, slot):
                return _OUT_OF_AIRTIME
        return Permission(dbm)

    def transmitted(self, channel: int, duration_s: float, slot: int | None = None) -> None:
        """Records a narrowband burst. Call it just before the burst, which a power cut may end.

        With no slot, the burst counts against all 55 in the channel. It raises OSError if the state
        file cannot be written, and the burst must then not be sent.
        """
        if slot is None:
            self._add_burst(channel, duration_s)
        else:
            start_hz = self._slot_start_hz(channel, slot)
            self.transmitted_band(start_hz, start_hz + self._rules.narrowband.slot_hz, duration_s)

    def transmitted_band(self, start_hz: float, stop_hz: float, duration_s: float) -> None:
        """As `transmitted`, for a burst that `may_use_band` has allowed."""
        slot = slot_holding(self._rules.narrowband, start_hz, stop_hz, is_bonded=True)
        if slot is None or (channel := channel_at(slot[0])) is None:
            raise ValueError(f"{start_hz:.0f} to {stop_hz:.0f} Hz is not within a slot")
        self._add_burst(channel, duration_s, slot[0])

    def _add_burst(self, channel: int, duration_s: float, start_hz: int | None = None) -> None:
        now = self._clock.database_time()
        self._airtime.add(channel, now, _burst_length(duration_s), start_hz)
        self._reporter.give_up_old(now)
        if reason := self._save():
            raise OSError(reason)

    def _restore(self, file: StateFile) -> None:
        if state := file.read((self._profile.fcc_id, self._profile.serial)):
            self._clock.latest, self._clock.error = state.time, state.clock_error
            self._airtime.restore(state.airtime)
            addresses = self._connection.addresses
            if (
                state.database == digest(addresses.configured)
                and addresses.restore(state.addresses)
                and state.question == self._question
                and (answer := state.answer)
            ):
                self._load_fence(state.fence_wkb)
                # It asks again at once, which also checks its clock.
                schedule = replace(answer.schedule, polling_interval=timedelta())
                self._answer = answer._replace(schedule=schedule)
        if self._save():
            self._answer = None  # the file may have missed a refusal

    def _save(self) -> str | None:
        """Writes the state file if anything has changed, and returns the reason if it cannot."""
        if self._file is None:
            return None
        with self._file.lock:
            self._clock()
            profile, clock, addresses = self._profile, self._clock, self._connection.addresses
            # A Mode II device asks again after power-off (15.711(d)(1)), and a clock that has been
            # found wrong may not run while the radio is off.
            is_lasting = profile.device_type != DeviceType.MODE_2 and not clock.error
            answer = self._answer if is_lasting and not self._why_expired(clock.latest) else None
            state = State(
                radio=(profile.fcc_id, profile.serial),
                time=clock.latest,
                clock_error=clock.error,
                airtime=self._airtime.saved(),
                database=digest(addresses.configured),
                addresses=addresses.known,
                question=self._question,
                answer=answer,
                fence_wkb=self._fence.geometry.wkb if answer and self._fence else None,
            )
            self._file.write(state)
            return self._file.why_unwritten

    def _load_fence(self, saved_wkb: bytes | None = None) -> None:
        if self._profile.fence_id and self._fence is None:
            from wsdb_client.fences import load_fence  # no other radio needs its libraries

            self._fence = load_fence(self._connection, self._profile.fence_id, saved_wkb)

    def _slot_start_hz(self, channel: int, slot: int) -> int:
        figures = self._rules.narrowband
        return edges_hz(channel)[0] + figures.edge_guard_hz + slot * figures.slot_hz

    def _ask(self, fix: Fix) -> Schedule:
        params = self._profile.request(fix.position, fix.uncertainty_m)
        try:
            result = self._connection.paws(Method.GET_SPECTRUM, params)
        except DatabaseError as error:
            if error.code != ErrorCode.NOT_REGISTERED or self._profile.owner is None:
                raise
            result = self._connection.paws(
                Method.GET_SPECTRUM, params | {"owner": self._profile.owner}
            )
        return self._schedule_in(result)

    def _schedule_in(self, result: Json) -> Schedule:
        try:
            return read_schedule(result, self._clock())
        except (LookupError, TypeError, ValueError) as error:
            raise DatabaseError(f"the database's answer is malformed: {error!r}", False) from error

    def _needs_ledger(self) -> bool:
        return self._profile.is_narrowband and not self._airtime.is_complete

    def _why_uncounted(self) -> str | None:
        if self._needs_ledger():
            return f"it has yet to read its ledger of airtime: {self.last_error or 'ask again'}"
        if self._file and self._file.why_unwritten:
            return self._file.why_unwritten
        return self._reporter.why_unaccounted()

    def _why_expired(self, now: datetime, duration: timedelta = timedelta()) -> str | None:
        if self._clock.has_gone_back or self._clock.latest - now > LEAP_SECOND:
            return "its clock has gone back, so it cannot tell the age of its last answer"
        recheck = self._rules.recheck
        expiry_s = recheck.narrowband_expiry_s if self._profile.is_narrowband else recheck.expiry_s
        if self._answer and (now + duration - self._answer.time).total_seconds() >= expiry_s:
            return "the last answer from the database has expired"
        return None

    def _why_unlocated(self, now: datetime) -> str | None:
        if self._fix is None:  # 15.711(c)(1): even a fixed device, after power-off
            return "it has not been located since it started"
        interval_s = self._rules.location.check_interval_s
        is_stale = abs(now - self._fix.time).total_seconds() > interval_s
        if is_stale and self._profile.device_type != DeviceType.FIXED:
            return f"its position has not been checked for {interval_s} s"
        return None

    def _why_moved(self) -> str | None:
        if self._answer is None or self._fix is None:
            return None
        asked, here, limits = self._answer.fix, self._fix, self._rules.location
        if here.uncertainty_m > max(asked.uncertainty_m, limits.assumed_uncertainty_m):
            return "its position is less certain than when it last asked"
        most_m = (
            limits.fixed_move_m
            if self._profile.device_type == DeviceType.FIXED
            else limits.portable_move_m
        )
        # Over so short a way, the straight line is the distance along the ground.
        moved_m = 1000 * math.dist(point_km(asked.position), point_km(here.position))
        if self._fence is None and moved_m > most_m:
            return f"it has moved over {most_m:g} m since it last asked"
        return None

    def _why_fenced_out(self) -> str | None:
        if self._fence is None or self._fix is None:
            return None
        if not self._fence.contains(self._fix.position):
            return "it is outside its fence"
        if self._fence.edge_distance_km(self._fix.position) <= self._rules.geo_fence.margin_km:
            return f"it is within {self._rules.geo_fence.margin_km} km of the edge of its fence"
        return None


def _burst_length(duration_s: float) -> timedelta:
    if duration_s <= 0:
        raise ValueError("a burst lasts some time")
    return counted(duration_s)
