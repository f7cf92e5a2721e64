"""A cell is a tower with its customers. This ranks its channels, and lists its links on each."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsdb_planning.advice.link_budgets import LinkBudgets, Radio, link_budgets_of
from wsdb_planning.advice.network_answer import ChannelRun, CustomerLink, NetworkChannel
from wsdb_planning.advice.reception import rounded
from wsdb_planning.advice.surveys import Calibration
from wsdb_planning.advice.verdicts import SAFE_MARGIN_DB, chance_of, verdict_of
from wsdb_rules.channels import contiguous_runs, edges_hz

RUN_WIDTHS, RUNS_OF_EACH_WIDTH = (2, 3, 4), 2


@dataclass(frozen=True)
class Cell:
    row: int
    """The tower's row in each site's losses."""
    tower: Radio
    customers: Sequence[Radio]
    sensitivity_dbm: float
    calibration: Calibration | None
    placed: Callable[[Radio], Radio]
    """This gives a new radio what these have had: the survey, and the other towers as noise."""

    @cached_property
    def budgets(self) -> LinkBudgets:
        return self.budgets_of(self.customers)

    def budgets_of(self, customers: Sequence[Radio]) -> LinkBudgets:
        return link_budgets_of(self.row, self.tower, customers, self.sensitivity_dbm)

    def closed_at(self, channel: int) -> list[Radio]:
        return [each for each in (self.tower, *self.customers) if channel not in each.lawful_dbm]

    def worse_way(self, index: int, channel: int) -> tuple[Radio, Radio]:
        """Returns the sender and the receiver of the worse direction of a customer's link."""
        ends = self.tower, self.customers[index]
        down_db, up_db = (way.snr_db[index, channel] for way in self.budgets[:2])
        return ends if down_db <= up_db else ends[::-1]

    def rank(self, channel: int) -> tuple[bool, int, float]:
        """Returns a channel's sort key. With no link to go by, it uses power over noise."""
        snrs_db = self.budgets.snr_db[:, channel]
        if np.isnan(snrs_db).all():
            snr_db = (self.tower.eirp_dbm - self.tower.noise_dbm).item(channel)
        else:
            snr_db = round(float(np.nanmin(snrs_db)), 1)
        is_closed = math.isnan(snr_db)
        return is_closed, len(self.closed_at(channel)), 0 if is_closed else -snr_db

    def channel(self, channel: int, lists_links: bool) -> NetworkChannel:
        """Describes a channel, apart from its summary and its obstacles."""
        snrs_db, margins_db = self.budgets.snr_db[:, channel], self.budgets.margin_db[:, channel]
        worst_site = worst_snr_db = worst_margin_db = None
        receiver = self.tower
        if not np.isnan(snrs_db).all():
            worst_site = self.customers[index := int(np.nanargmin(snrs_db))].number
            worst_snr_db, worst_margin_db = rounded(snrs_db[index]), rounded(margins_db[index])
            _, receiver = self.worse_way(index, channel)
        noise = receiver.prediction.noise.channels.get(channel)
        closed_sites, is_open = len(self.closed_at(channel)), channel in self.tower.lawful_dbm
        return NetworkChannel(
            channel,
            *edges_hz(channel),
            is_common=not closed_sites,
            closed_sites=closed_sites,
            weak_links=int((margins_db < 0).sum()),
            marginal_links=int(((margins_db >= 0) & (margins_db < SAFE_MARGIN_DB)).sum()),
            good_links=int((margins_db >= SAFE_MARGIN_DB).sum()),
            tower_eirp_dbm=self.tower.lawful_dbm.get(channel),
            worst_snr_db=worst_snr_db,
            worst_margin_db=worst_margin_db,
            worst_site=worst_site,
            strongest_station=noise.strongest if noise else None,
            links=self._links(channel) if lists_links and is_open else [],
        )

    def _links(self, channel: int) -> list[CustomerLink]:
        columns = self.budgets.down.snr_db, self.budgets.up.snr_db, self.budgets.margin_db
        rows = zip(self.customers, *(each[:, channel].tolist() for each in columns), strict=True)
        return [self._link(radio, channel, *map(rounded, levels_db)) for radio, *levels_db in rows]

    def _link(
        self,
        radio: Radio,
        channel: int,
        down_snr_db: float | None,
        up_snr_db: float | None,
        margin_db: float | None,
    ) -> CustomerLink:
        path = radio.prediction.paths[self.row]
        deviation_db = math.hypot(*path.variability)
        if self.calibration:
            deviation_db = self.calibration.deviation_db(radio, path.variability, channel)
        chance = chance_of(margin_db, deviation_db)
        return CustomerLink(
            site=radio.number,
            max_eirp_dbm=radio.lawful_dbm.get(channel),
            loss_db=round(radio.prediction.losses_db.item(self.row, channel), 1),
            down_snr_db=down_snr_db,
            up_snr_db=up_snr_db,
            margin_db=margin_db,
            verdict=verdict_of(margin_db),
            chance=0 if chance and self.has_failed(radio, channel) else chance,
            deviation_db=round(deviation_db, 1),
            eirp_dbm=rounded(radio.eirp_dbm.item(channel)),
            clutter_db=round(path.clutter_db.item(channel), 1),
            correction_db=round(radio.correction_db.item(channel), 1),
            down_noise_dbm=round(radio.noise_dbm.item(channel), 1),
            up_noise_dbm=round(self.tower.noise_dbm.item(channel), 1),
        )

    def has_failed(self, customer: Radio, channel: int) -> bool:
        """Says whether the survey tried this very link, and it never connected."""
        is_same_channel = self.calibration is not None and self.calibration.covers(channel)
        is_same_tower = customer.prediction.nearest_tower == self.row
        return customer.site.has_no_link and is_same_channel and is_same_tower


def best_runs(channels: Iterable[NetworkChannel]) -> list[ChannelRun]:
    """Picks the best runs of common channels to bond. A run ranks as the last of its own."""
    common = [each for each in channels if each.is_common]
    place = {each.channel: number for number, each in enumerate(common)}
    found = []
    for width in RUN_WIDTHS:
        runs = [
            whole[start : start + width]
            for whole in contiguous_runs(place)
            for start in range(len(whole) - width + 1)
        ]
        taken: set[int] = set()
        for run in sorted(runs, key=lambda run: sorted(map(place.__getitem__, run), reverse=True)):
            if taken.isdisjoint(run) and len(taken) < width * RUNS_OF_EACH_WIDTH:
                taken.update(run)
                worst = min((common[place[c]] for c in run), key=lambda c: c.worst_snr_db or 0)
                span_hz = edges_hz(run[0])[0], edges_hz(run[-1])[1]
                found.append(ChannelRun(run, *span_hz, worst.worst_snr_db, worst.worst_margin_db))
    return found
