import { linkTo } from "../address.js";
import { fill, h, note, tag } from "../dom.js";
import { lossTimes } from "../losses.js";
import { failure } from "../states.js";
import { length } from "../units.js";
import { AIRTIME_WINDOW, count, place, time, watts } from "../words.js";
import { drawSite, isLive, noticeView, plannedChannels, standingNote } from "./notice.js";
import { operatingTimes } from "./operating_times.js";
import { subscriptions } from "./subscriptions.js";

const MOST_SHOWN = 200;
const NOTICE = "notice.high_site";

export default {
  label: "Notices",
  title: "Notices",
  purpose: "News of your stations and your devices, and high sites planned near you, as they arrive.",
  roles: ["broadcaster", "operator"],
  styles: "/console/views/notices.css",
  render(context) {
    const { api, query } = context;
    const state = h("span", { role: "status" }, tag("", "Connecting"));
    const trouble = h("div");
    const { element, arrive } = query.notice ? oneNotice(context) : allMessages(context);
    api.follow("/v1/events", arrive, (error) => {
      const hasEnded = [401, 403].includes(error?.status);
      fill(state, error ? tag("warn", hasEnded ? "Stopped" : "Reconnecting") : tag("good", "Live"));
      fill(trouble, (hasEnded || (error && query.notice)) && failure(error));
    });
    if (query.notice) return [h("p.screen-only", h("a", { href: linkTo("notices") }, "‹ All notices")), trouble, element];
    return [h("h2", "Arrivals ", state), trouble, element, subscriptions(context)];
  },
};

const isChangeOfNotice = (type) => type.startsWith("notice.") && type !== NOTICE;

/** A notice arrives as it stands now, and so may be newer than a message about it. */
const changed = (notice, change) => (Date.parse(notice.standing_since) >= Date.parse(change.standing_since) ? notice : { ...notice, ...change });

/** The stream starts from the account's first message, so the one in the address comes in its turn. */
function oneNotice(context) {
  const { api, query } = context;
  const element = h("div", note("", "Looking for this notice. Only the account that it was sent to can open it."));
  const [standing, times, later] = [h("div"), h("div"), h("p.screen-only")];
  let notice = null;

  function show(data) {
    notice = data;
    fill(standing, standingNote(notice), later);
    fill(times, operatingTimes(api, notice.notice_id, isLive(notice)));
  }

  function arrive(message) {
    const { type, data } = message;
    if (data.notice_id === query.notice && type === NOTICE) {
      show(data);
      fill(element, noticeView(message, context, { standing, times }));
    } else if (!notice) {
      return;
    } else if (data.notice_id === query.notice) {
      show(isChangeOfNotice(type) ? changed(notice, data) : notice);
    } else if (type === NOTICE && data.plan_id === notice.plan_id && data.callsign === notice.callsign && data.standing === "current" && notice.standing === "replaced") {
      fill(later, noticeLink(data, "Open the newer notice"));
    }
  }
  return { element, arrive };
}

function allMessages({ map }) {
  const sites = map.layer();
  const empty = note("", "Nothing has arrived yet. Subscribe below, and leave this page open.");
  const element = h("div", { role: "log", "aria-label": "Notices" }, empty);
  const shown = [];

  /** Only a notice that is live has its site on the map. */
  function draw(entry) {
    const { type, timestamp, data, card } = entry;
    const [title, ...lines] = (type.startsWith("interference.") ? reportWording(type, data) : WORDING[type]?.(data)) ?? [type];
    fill(card, h("div.row.apart", h("h3", title), h("small", time(timestamp))), lines.filter(Boolean).map((line) => h("div.line", line)));
    if (entry.drawn) sites.removeLayer(entry.drawn);
    const open = () => { location.hash = linkTo("notices", { notice: data.notice_id }); };
    entry.drawn = type === NOTICE && isLive(data) && drawSite(data).on("click", open).addTo(sites);
    if (entry.drawn) map.fit(sites.getBounds(), 8);
  }

  function arrive(message) {
    const earlier = isChangeOfNotice(message.type) && shown.find(({ type, data }) => type === NOTICE && data.notice_id === message.data.notice_id);
    if (earlier) draw(Object.assign(earlier, { data: changed(earlier.data, message.data) }));
    const entry = { ...message, card: h("article.card") };
    draw(entry);
    empty.remove();
    element.prepend(entry.card);
    shown.push(entry);
    for (const oldest of shown.splice(0, shown.length - MOST_SHOWN)) {
      oldest.card.remove();
      if (oldest.drawn) sites.removeLayer(oldest.drawn);
    }
  }
  return { element, arrive };
}

const noticeLink = ({ notice_id: notice }, text) => notice && h("a.open-notice.screen-only", { href: linkTo("notices", { notice }) }, text);

/** Messages from earlier releases name no site. */
const siteOf = (about) => about.serial && `${about.fcc_id} ${about.serial}, at ${place(about)}`;

const changeWording = (what) => (change) => [`A notice to ${change.callsign} is ${what}`, siteOf(change), noticeLink(change, "Open the notice")];

const REPORT_STEPS = { reported: "a report", answered: "an answer", ordered: "a device must stop", lifted: "an order lifted", closed: "closed" };

const reportWording = (type, { report_id: id, callsign, channel, text }) => [
  `Interference to ${callsign} on channel ${channel}: ${REPORT_STEPS[type.split(".")[1]] ?? "a comment"}`,
  text,
  h("a.open-notice.screen-only", { href: linkTo("report", { id }) }, "Open the report"),
];

const WORDING = {
  [NOTICE]: (notice) => [
    `A high site near ${notice.callsign}`,
    `${place(notice)} · ${length(notice.height_m, "m", 2)} above ground · ${notice.haat_m} m HAAT`,
    standingNote(notice),
    isLive(notice) && plannedChannels(notice),
    h("small", `${notice.fcc_id} ${notice.serial} · ${Object.values(notice.contact).join(" · ")}`),
    noticeLink(notice, "See it against your contour"),
  ],
  "notice.withdrawn": changeWording("withdrawn"),
  "notice.replaced": changeWording("replaced"),
  "notice.reinstated": changeWording("in force again"),
  "station.changed": ({ stations }) => [
    `${stations.length > 1 ? count(stations.length, "station") : stations[0].callsign}: protection has changed`,
    ...stations.map(({ callsign, summary }) => [summary, " ", h("a.screen-only", { href: linkTo("station", { callsign }) }, `See ${callsign}`)]),
  ],
  "station.digest": ({ stations, has_gaps: hasGaps }) => [
    "New devices last week",
    ...stations.map(({ callsign, summary, nearest: [first] }) => [
      h("a", { href: linkTo("interference", { callsign, days: 30 }) }, callsign), `: ${summary.replace(/\.?$/, ".")}`,
      first && ` The nearest is ${first.distance_km.toFixed(1)} km from its contour, on channel ${first.channel}.`,
    ]),
    ...(hasGaps ? [h("small", "The history has gaps, so some may be missing, or not be new.")] : []),
  ],
  "inquiry.asked": (inquiry) => [
    `${inquiry.callsign} asks for operating times`,
    siteOf(inquiry),
    inquiry.question,
    h("a.open-notice.screen-only", { href: linkTo("filing", { id: inquiry.plan_id }) }, "Open the plan, and its questions"),
  ],
  "inquiry.answered": (inquiry) => [`Operating times for ${inquiry.callsign}`, h("small", siteOf(inquiry)), inquiry.answer, noticeLink(inquiry, "Open the notice")],
  "device.grant_changed": (change) => [
    `${change.serial} loses spectrum`,
    ...change.losses.map((loss) => `Channel ${loss.channel}: ${watts(loss.granted_dbm)}, now ${watts(loss.remaining_dbm)} (${loss.reason}) ${lossTimes(loss)}`),
  ],
  "fleet.change_waiting": (change) => [
    `A waiting change would take spectrum from ${count(change.devices_losing, "device")}`,
    `Channels ${change.channels.join(", ")}. ${change.devices_left_with_nothing} would be left with nothing.`,
    h("a.open-notice.screen-only", { href: linkTo("what-if") }, "See the devices"),
  ],
  "device.duty_cycle_violated": (violation) => [
    `${violation.serial} broke its duty cycle`,
    `${violation.peak_s} s on the air in ${AIRTIME_WINDOW}. It gets no grant until ${time(violation.end)}.`,
  ],
};
