// One notice of a high site, set against the contour of the station that it was sent to.

import { linkTo } from "../address.js";
import { contourSignal } from "../advice/contour_signal.js";
import { now } from "../clock.js";
import { figures, h, note, tag } from "../dom.js";
import { area } from "../map.js";
import { RULES } from "../rules.js";
import { slot } from "../states.js";
import { length } from "../units.js";
import { place, time, watts } from "../words.js";
import { NARROWBAND_POWERS } from "./filing_terms.js";
import { contourOf, drawStation, stationLink } from "./station.js";

const INTERFERENCE_RADIUS_KM = 1;

/** The station's own channel and those beside it, each marked, and then the rest by their power. */
export function plannedChannels({ channel: own, powers_dbm: powers }) {
  const planned = Object.keys(powers).map(Number);
  const adjacent = planned.filter((channel) => RULES.adjacent_channels[channel]?.includes(own));
  const others = planned.filter((channel) => channel !== own && !adjacent.includes(channel));
  const marked = (style, channel, words) => h(`li.${style}`, h("b", `Channel ${channel}`), `, ${words}: ${watts(powers[channel])}`);
  return h("ul.planned", { "aria-label": "Planned channels" },
    planned.includes(own) && marked("own", own, "your channel"),
    adjacent.map((channel) => marked("adjacent", channel, "next to yours")),
    [...Map.groupBy(others, (channel) => powers[channel])].map(([dbm, channels]) =>
      h("li", `Channel${channels.length > 1 ? "s" : ""} ${inRanges(channels)}: ${watts(dbm)}`)));
}

/** Such as "2–6, 10", for numbers in rising order. */
function inRanges(numbers) {
  const firsts = numbers.filter((each) => !numbers.includes(each - 1));
  const lasts = numbers.filter((each) => !numbers.includes(each + 1));
  return firsts.map((first, index) => (first === lasts[index] ? first : `${first}–${lasts[index]}`)).join(", ");
}

/** Whether the device may be granted the terms that a notice names, now or once its wait is over. */
export const isLive = ({ standing = "current", operate_from: start }) => standing === "current" || Boolean(start);

/** What has become of a notice's terms, and from when they may be used. */
export function standingNote({ standing = "current", standing_since: since, operate_from: start, earliest_start: earliest }) {
  const from = start && `${Date.parse(start) > now() ? "from" : "since"} ${time(start)}`;
  if (standing === "withdrawn") return note("", h("b", "Withdrawn. "), `The plan was withdrawn ${time(since)}, and the device gets no channel under it.`);
  if (standing === "replaced") {
    return note("warn", h("b", "Replaced. "), `The plan was changed ${time(since)}. You have a separate notice of its new terms if they affect your station.`,
      from && ` The device is still cleared for these, ${from}, on the channels that the plan keeps.`);
  }
  return from ? h("p", `Cleared to operate ${from}.`) : earliest && h("p", `It may start no sooner than ${time(earliest)}.`);
}

export function drawSite(notice) {
  const label = h("span", `A site at ${notice.haat_m} m HAAT, notified to ${notice.callsign}`);
  const marker = L.circleMarker(notice, { radius: 8, className: "site flagged" });
  return L.featureGroup([...(notice.fence ? [area(notice.fence, "fence")] : []), marker]).bindTooltip(label);
}

/** `standing` and `times` are the parts that change. */
export function noticeView({ timestamp, data: notice }, { api, map }, { standing, times }) {
  const drawn = map.layer();
  const ownDbm = notice.powers_dbm[notice.channel];
  const setting = slot();
  drawSite(notice).addTo(drawn);
  map.fit(drawn.getBounds(), 9);
  setting.load("Finding your contour…", () => nearestContour(api, notice), (nearest) => {
    if (nearest) drawContour(drawn, notice, nearest);
    map.fit(drawn.getBounds(), 11);
    const km = nearest?.contour.properties.distance_km;
    return [
      figures({
        [notice.fence ? "Its middle, from your contour" : "From your contour"]: nearest ? (km ? `${km.toFixed(1)} km` : "Inside it") : "unknown",
        [`On your channel, ${notice.channel}`]: ownDbm ? watts(ownDbm) : "Not planned",
        "Antenna HAAT": `${Math.round(notice.haat_m)} m`,
      }),
      nearest
        ? h("p.screen-only", h("a", { href: stationLink(nearest.station) }, `${notice.callsign}'s record`))
        : note("warn", `No contour of ${notice.callsign} on channel ${notice.channel} is in force now. Its call sign or channel may have changed.`),
    ];
  });
  const interference = { lat: notice.lat, lon: notice.lon, radius_km: INTERFERENCE_RADIUS_KM, channel: notice.channel };
  return h("article",
    h("h2", `A high site near ${notice.callsign} `, tag("", time(timestamp))),
    standing,
    h("p", `Notice under 47 CFR 15.709(g)(1)(ii), of a ${notice.fence ? "mobile " : ""}white space device at ${place(notice)}, with its antenna ${length(notice.height_m, "m", 2)} above the ground.`),
    setting,
    h("h2", "Planned channels"),
    plannedChannels(notice),
    h("p", h("small", notice.is_narrowband && `${NARROWBAND_POWERS} `, "These are the most that it plans. It is granted a channel only at a power that keeps the rules' distance from your contour.")),
    contourSignal(api, notice),
    h("h2", "Installer"),
    h("p", Object.values(notice.contact).filter(Boolean).map((line) => h("div", line)), h("small", `FCC ID ${notice.fcc_id}, serial number ${notice.serial}`)),
    h("p.screen-only", h("a", { href: linkTo("interference", interference) }, "See what it has been granted")),
    times);
}

/** Of the station's transmitters on the notice's channel, the one whose contour is nearest. */
async function nearestContour(api, { callsign, channel, lat, lon }) {
  const stations = await api.get("/v1/stations", { callsign, channel });
  const found = await Promise.all(stations.map(async (station) => ({ station, contour: await contourOf(api, station, { lat, lon }) })));
  return found.filter((each) => each.contour).sort((one, other) => one.contour.properties.distance_km - other.contour.properties.distance_km)[0];
}

function drawContour(layer, notice, { station, contour }) {
  const { nearest, distance_km: km } = contour.properties;
  drawStation(layer, station, contour);
  if (!km) return;
  L.polyline([notice, nearest], { className: "measured", interactive: false })
    .bindTooltip(h("span", `${km.toFixed(1)} km`), { permanent: true, direction: "top" }).addTo(layer).bringToBack();
}
