import { h, tag } from "../dom.js";
import { field, form } from "../forms.js";
import { site } from "../map.js";
import { RULES } from "../rules.js";
import { listing } from "../states.js";
import { ago, place, time } from "../words.js";

const PLAN_TONES = { cleared: "good", "no-notice-needed": "good", refused: "bad", notifying: "warn", waiting: "warn" };

const named = ({ fcc_id: model, serial }) => [h("div", serial), h("small", model)];

export default {
  label: "Fleet",
  title: "Fleet",
  purpose: "Your registered devices, their high-site plans, and narrowband airtime.",
  roles: ["operator"],
  isWide: true,
  render({ api, map }) {
    const sites = map.layer();
    const lists = [plans(api), inquiries(api), airtime(api), devices(api, map, sites)];
    return [h("p", h("button", { onclick: () => lists.forEach((each) => each.reload()) }, "Refresh")), lists];
  },
};

const devices = (api, map, sites) => listing(api, {
  title: "Devices",
  path: "/v1/devices",
  empty: ["No fixed device has registered. Give one a device key of this account, or watch an invented fleet with ", h("code", "wsdb simulate")],
  onRows(rows) {
    sites.clearLayers();
    rows.forEach((device) => site(device, device.serial).addTo(sites));
    map.fit(sites.getBounds(), 9);
  },
  columns: {
    Device: named,
    Site: (each) => h("a", { href: `#/plan?${new URLSearchParams({ lat: each.lat, lon: each.lon, height: each.agl_m })}` }, place(each)),
    Height: (each) => `${each.agl_m} m`,
    HAAT: (each) => `${Math.round(each.haat_m)} m`,
    "Last poll": (each) => ago(each.last_seen_at),
  },
});

const plans = (api) => listing(api, {
  title: "Plans",
  path: "/v1/plans",
  empty: `There are no plans. Registering a device above ${RULES.notice_haat_m} m HAAT files one.`,
  columns: {
    Device: named,
    Status: ({ status }) => tag(PLAN_TONES[status] ?? "", status.replaceAll("-", " ")),
    HAAT: ({ terms }) => (terms.haat_m === null ? "" : `${terms.haat_m} m`),
    Next: (plan) => {
      if (plan.terms.refusal) return plan.terms.refusal;
      if (plan.status === "notifying") return `Still to tell: ${plan.still_to_tell.join(", ")}`;
      return plan.status === "waiting" ? `May start ${time(plan.operate_from)}` : "";
    },
  },
});

function inquiries(api) {
  const reply = ({ id }) => form([field("Operating times", "answer", { whole: true })], "Answer",
    (values) => api.post(`/v1/inquiries/${id}/answer`, values).then(list.reload));
  const list = listing(api, {
    title: "Broadcasters' questions",
    path: "/v1/inquiries",
    empty: "No broadcaster has asked when a site will operate.",
    columns: { From: (each) => each.callsign, Question: (each) => each.question, Answer: (each) => each.answer ?? reply(each) },
  });
  return list;
}

const airtime = (api) => listing(api, {
  title: "Airtime",
  path: "/v1/airtime",
  empty: ["No airtime has been reported. Narrowband devices report theirs to ", h("code", "POST /v1/airtime")],
  columns: {
    Transmitter: named,
    "This hour": ({ used_s: used, remaining_s: left }) => {
      const max = used + left;
      return [h("meter", { max, value: used, low: 0.8 * max, high: 0.99 * max, optimum: 0, "aria-label": "Airtime used" }), ` ${used.toFixed(1)} s`];
    },
    State: ({ violations, remaining_s: left }) => {
      const running = violations.find((each) => !each.has_ended);
      return running ? tag("bad", `Barred until ${time(running.end)}`) : tag("good", `${left.toFixed(1)} s left`);
    },
    "Violations today": ({ violations }) => violations.length,
  },
});
