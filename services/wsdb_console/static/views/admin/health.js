// Whether devices can be served, whether the services keep up, and whether messages get through.

import { h, note, table, tag } from "../../dom.js";
import { listing, slot } from "../../states.js";
import { sentence, time } from "../../words.js";

const SERVICES = [
  "registry", "history", "ingestion", "availability", "planning", "notification", "dutycycle",
];
const DELIVERY_COLUMNS = {
  Message: (each) => [h("div", each.subject), h("small", time(each.created_at))],
  To: (each) => each.target,
};

const STATUSES = {
  ok: { tone: "good", label: "OK", meaning: "Devices can be served, and nothing needs attention." },
  degraded: { tone: "warn", label: "Degraded", meaning: "Devices can be served, but something needs attention." },
  failing: { tone: "bad", label: "Failing", meaning: "Devices cannot be served rightly." },
};

export const health = ({ api }) => [verdict(api), backlogs(api), failedDeliveries(api), keptMail(api)];

function verdict(api) {
  const body = slot();
  const section = h("section.verdict", { "aria-label": "Verdict" }, body);
  section.reload = () => body.load("Checking…", () => api.get("/v1/health"), ({ status, checked_at: checkedAt, findings }) => {
    const { tone, label, meaning } = STATUSES[status];
    return [
      note(tone, h("h2", label), h("p", meaning, " ", h("small", `Checked ${time(checkedAt)}`))),
      h("ul.checks", findings.map(finding)),
    ];
  });
  section.reload();
  return section;
}

const finding = ({ check, status, detail, remedy }) =>
  h("li", h("span", tag(STATUSES[status].tone, STATUSES[status].label)), h("b", check),
    h("div", h("p", withCode(detail)), remedy !== "" && h("p", h("b", "Remedy: "), withCode(remedy))));

/** A finding puts commands between backticks. */
const withCode = (text) => text.split("`").map((part, index) => (index % 2 ? h("code", part) : part));

function backlogs(api) {
  const ask = (service) => api.get(`/v1/backlog/${service}`).catch((error) => ({ error })).then((found) => ({ service, ...found }));
  const waiting = (events) => tag(events ? "warn" : "good", events.toLocaleString());
  const body = slot();
  const section = h("section", h("h2", "Consumer lag"), body);
  section.reload = () => body.load("Loading…", () => Promise.all(SERVICES.map(ask)), (rows) => table("Consumer lag", rows, {
    Service: (each) => each.service,
    "Events to send": (each) => (Number.isInteger(each.outbox_depth) ? waiting(each.outbox_depth) : ""),
    "Events to consume": ({ error, consumer_lag: lags }) => {
      if (error) return [tag("bad", "No answer"), " ", sentence(error.message)];
      const behind = Object.entries(lags).filter(([, lag]) => lag);
      return behind.length ? behind.map(([topic, lag]) => h("div", waiting(lag), ` ${topic}`)) : waiting(0);
    },
  }));
  section.reload();
  return section;
}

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
