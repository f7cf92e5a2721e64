import { linkTo } from "../address.js";
import { fill, h, note, tag } from "../dom.js";
import { failure } from "../states.js";
import { AIRTIME_WINDOW, count, place, time, watts } from "../words.js";
import { drawSite, noticeView, plannedChannels } from "./notice.js";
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

/** The stream starts from the account's first message, so the one in the address comes in its turn. */
function oneNotice(context) {
  const element = h("div", note("", "Looking for this notice. Only the account that it was sent to can open it."));
  const isWanted = ({ type, data }) => type === NOTICE && data.notice_id === context.query.notice;
  return { element, arrive: (message) => isWanted(message) && fill(element, noticeView(message, context)) };
}

function allMessages({ map }) {
  const sites = map.layer();
  const empty = note("", "Nothing has arrived yet. Subscribe below, and leave this page open.");
  const element = h("div", { role: "log", "aria-label": "Notices" }, empty);
  const shown = [];

  function arrive({ type, timestamp, data }) {
    const link = type === NOTICE && linkTo("notices", { notice: data.notice_id });
    const drawn = link && drawSite(data).on("click", () => { location.hash = link; }).addTo(sites);
    const [title, ...lines] = (type.startsWith("interference.") ? reportWording(type, data) : WORDING[type]?.(data)) ?? [type];
    const card = h("article.card",
      h("div.row.apart", h("h3", title), h("small", time(timestamp))),
      lines.map((line) => h("div.line", line)),
      link && h("a.open-notice.screen-only", { href: link }, "See it against your contour"));
    empty.remove();
    element.prepend(card);
    shown.push({ card, drawn });
    for (const oldest of shown.splice(0, shown.length - MOST_SHOWN)) {
      oldest.card.remove();
      if (oldest.drawn) sites.removeLayer(oldest.drawn);
    }
    if (drawn) map.fit(sites.getBounds(), 8);
  }
  return { element, arrive };
}

const REPORT_STEPS = { reported: "a report", answered: "an answer", ordered: "an order", lifted: "an order lifted", closed: "closed" };

const reportWording = (type, { report_id: id, callsign, channel, text }) => [
  `Interference to ${callsign} on channel ${channel}: ${REPORT_STEPS[type.split(".")[1]] ?? "a comment"}`,
  text,
  h("a.open-notice.screen-only", { href: linkTo("report", { id }) }, "Open the report"),
];

const WORDING = {
  [NOTICE]: (notice) => [
    `A high site near ${notice.callsign}`,
    `${place(notice)} · ${notice.height_m} m above ground · ${notice.haat_m} m HAAT`,
    plannedChannels(notice),
    h("small", `${notice.fcc_id} ${notice.serial} · ${Object.values(notice.contact).join(" · ")}`),
  ],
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
  "inquiry.asked": (inquiry) => [`${inquiry.callsign} asks for operating times`, inquiry.question, h("small", "Answer it on the Fleet page.")],
  "inquiry.answered": (inquiry) => [`Operating times for ${inquiry.callsign}`, inquiry.answer],
  "device.grant_changed": (change) => [
    `${change.serial} has lost spectrum`,
    ...change.losses.map((loss) => `Channel ${loss.channel}: ${watts(loss.granted_dbm)}, now ${watts(loss.remaining_dbm)} (${loss.reason})`),
  ],
  "device.duty_cycle_violated": (violation) => [
    `${violation.serial} broke its duty cycle`,
    `${violation.peak_s} s on the air in ${AIRTIME_WINDOW}. It gets no grant until ${time(violation.end)}.`,
  ],
};
