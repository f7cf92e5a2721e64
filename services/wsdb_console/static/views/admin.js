import { figures, h, note, table, tag } from "../dom.js";
import { site } from "../map.js";
import { action, listing, slot } from "../states.js";
import { RULES } from "../rules.js";
import { ago, hoursInWords, sentence, time } from "../words.js";
import { oversight, reasons } from "./oversight.js";

const SERVICES = ["registry", "ingestion", "availability", "notification", "dutycycle"];
const VERSIONS_SHOWN = 8;
const MOST_SUBSCRIPTIONS = 1000;

export default {
  label: "Admin",
  title: "Administration",
  purpose: "The age of the data, what needs a review, and whether the services keep up.",
  roles: [],
  isWide: true,
  render({ api, map }) {
    const parts = [status(api), claims(api), ...oversight(api), flaggedDevices(api, map),
      failedDeliveries(api), keptMail(api), backlogs(api), versions(api)];
    return [h("p", h("button", { onclick: () => parts.forEach((each) => each.reload()) }, "Refresh")), parts];
  },
};

function part(title, fetch, render) {
  const body = slot();
  const section = h("section", title && h("h2", title), body);
  section.reload = () => body.load("Loading…", fetch, render);
  section.reload();
  return section;
}

const status = (api) => part(null, () => api.get("/v1/status"), (data) => {
  const stations = Object.values(data.counts["tv-station"] ?? {}).reduce((sum, each) => sum + each, 0);
  return [
    figures({ "Stations imported": ago(data.stations_checked_at), "TV stations": stations.toLocaleString(), "Data version": data.data_version }),
    data.stale && note("warn", stations ? `The stations are over ${hoursInWords(24 * RULES.refresh_days)} old. ` : "No stations are loaded. ", "Run ", h("code", "wsdb fetch"), " or ", h("code", "wsdb import")),
  ];
});

const versions = (api) => part("Imports and changes", () => api.get("/v1/data-versions"), (rows) =>
  rows.length
    ? table("Imports and changes", rows.slice(0, VERSIONS_SHOWN), { Version: (each) => each.number, When: (each) => time(each.made_at), What: (each) => each.note })
    : note("", "Nothing has been imported. Run ", h("code", "wsdb import")));

function backlogs(api) {
  const ask = (service) => api.get(`/v1/backlog/${service}`).catch((error) => ({ error })).then((found) => ({ service, ...found }));
  const waiting = (events) => tag(events ? "warn" : "good", events.toLocaleString());
  return part("Consumer lag", () => Promise.all(SERVICES.map(ask)), (rows) => table("Consumer lag", rows, {
    Service: (each) => each.service,
    "Events to send": (each) => (Number.isInteger(each.outbox_depth) ? waiting(each.outbox_depth) : ""),
    "Events to consume": ({ error, consumer_lag: lags }) => {
      if (error) return [tag("bad", "No answer"), " ", sentence(error.message)];
      const behind = Object.entries(lags).filter(([, lag]) => lag);
      return behind.length ? behind.map(([topic, lag]) => h("div", waiting(lag), ` ${topic}`)) : waiting(0);
    },
  }));
}

function claims(api) {
  async function fetch() {
    const waiting = [];
    for (let offset = 0, isFull = true; isFull; offset += MOST_SUBSCRIPTIONS) {
      const rows = await api.get("/v1/subscriptions", { offset, limit: MOST_SUBSCRIPTIONS });
      waiting.push(...rows.filter((each) => !each.is_approved));
      isFull = rows.length === MOST_SUBSCRIPTIONS;
    }
    return waiting;
  }
  const section = part("Claims to stations", fetch, (rows) => rows.length
    ? table("Claims to stations", rows, {
      Claim: (each) => each.callsign,
      Station: (each) => (each.station ? `${each.station} (facility ${each.facility_id || "unknown"})` : "None matches"),
      Account: (each) => each.account,
      Email: (each) => each.email,
      Review: ({ id }) => action("Approve", () => api.post(`/v1/subscriptions/${id}/approval`).then(section.reload)),
    })
    : note("", "No broadcaster is waiting for approval."));
  return section;
}

function flaggedDevices(api, map) {
  const sites = map.layer();
  const list = listing(api, {
    title: "Flagged devices",
    path: "/v1/devices",
    query: { flagged: true },
    empty: "No device looks false.",
    onRows(rows) {
      sites.clearLayers();
      rows.forEach((device) => site(device, device.serial, true).addTo(sites));
      map.fit(sites.getBounds(), 9);
    },
    columns: {
      Device: (each) => [h("div", each.serial), h("small", each.owner_name)],
      Why: reasons,
      Review: ({ fcc_id, serial }) => action("Mark reviewed", () => api.post("/v1/devices/reviews", { fcc_id, serial }).then(list.reload)),
    },
  });
  return list;
}

const DELIVERY_COLUMNS = {
  Message: (each) => [h("div", each.subject), h("small", time(each.created_at))],
  To: (each) => each.target,
};

const failedDeliveries = (api) => listing(api, {
  title: "Failed deliveries",
  path: "/v1/deliveries",
  query: { failing: true },
  empty: "No delivery is failing.",
  columns: {
    ...DELIVERY_COLUMNS,
    State: (each) => (each.state === "failed" ? tag("bad", "Given up") : tag("warn", "Will retry")),
    "Last attempt": (each) => each.attempts.at(-1)?.outcome,
  },
});

const keptMail = (api) => listing(api, {
  title: "Mail kept until WSDB_SMTP_HOST is set",
  path: "/v1/deliveries",
  query: { state: "kept" },
  empty: "No mail is waiting for a server.",
  columns: DELIVERY_COLUMNS,
});
