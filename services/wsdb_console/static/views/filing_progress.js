// A filed plan, kept current until it is cleared.

import { linkTo } from "../address.js";
import { pause } from "../api.js";
import { now } from "../clock.js";
import { confirmButton } from "../confirm.js";
import { figures, fill, h, note, table, tag } from "../dom.js";
import { download } from "../download.js";
import { keepDraft } from "../drafts.js";
import { field, form } from "../forms.js";
import { area, site } from "../map.js";
import { action, failure, slot } from "../states.js";
import { length, unitsOf } from "../units.js";
import { NOTICE_PERIOD, count, place, sentence, time, watts } from "../words.js";
import { zoneName } from "../zoned_time.js";
import { siteInAddress } from "./filing_form.js";
import { NARROWBAND_POWERS } from "./filing_terms.js";
import { inquiryList } from "./operating_times.js";

const [ASSESSING_INTERVAL_MS, INTERVAL_MS] = [400, 3000];
const STEPS = ["File", "Tell stations", "Wait", "Start"];

// `done` is how many of the steps are behind it.
export const STATUSES = {
  assessing: { name: "Assessing", tone: "", done: 1, words: () => "Finding the stations that it affects…" },
  refused: { name: "Refused", tone: "bad", words: (plan) => sentence(plan.terms.refusal) },
  "no-notice-needed": { name: "No notice needed", tone: "good", words: () => "The site is low enough to start at once." },
  notifying: { name: "Notifying", tone: "warn", done: 1, words: (plan) => `${count(plan.still_to_tell.length, "station")} still to tell. The ${NOTICE_PERIOD} wait starts when the last is told.` },
  waiting: { name: "Waiting", tone: "warn", done: 2, words: (plan) => `${plan.notices.length ? "Every station is told" : "No station needs to be told"}. The device may start at ${time(plan.operate_from)}.` },
  cleared: { name: "Cleared", tone: "good", done: 4, words: (plan) => `Since ${time(plan.operate_from)}, the device is granted these channels when it asks.` },
  withdrawn: { name: "Withdrawn", tone: "", words: () => "Its record is kept." },
};
const NOTICE_STATES = {
  due: ["", "Due"], sending: ["", "Sending"], given: ["good", "Told"], cancelled: ["", "Cancelled"],
  "no-address": ["warn", "No address on record"], failed: ["bad", "Delivery failed"],
};

export function filingProgress({ api, map, query, signal }) {
  const [path, units, drawn] = [`/v1/plans/${encodeURIComponent(query.id)}`, unitsOf(query), map.layer()];
  const [state, trouble, details] = [slot(note("", "Loading…")), h("div"), slot()];
  const record = noticeForm(query.id, (notice) => api.post(`${path}/notices`, notice).then(show));
  const inquiries = h("div");
  let shown = null;

  function show(plan) {
    if (JSON.stringify(plan) === JSON.stringify(shown)) return;
    if (!shown) {
      (plan.terms.fence ? area(plan.terms.fence, "fence") : site(plan.terms)).addTo(drawn);
      map.fit(drawn.getBounds(), 10);
      fill(inquiries, inquiryList(api, { query: { plan_id: plan.id } }));
    }
    shown = plan;
    state.show(progress(plan, units));
    record.offer(plan.status === "notifying" ? plan.still_to_tell : []);
    details.show(termsOf(plan, units), h("div.row.plan-tools", tools(plan)));
  }

  function tools({ id, status, serial, terms }) {
    const text = `${serial} will get no channel at this site until a new plan has cleared. Each station that has had notice is told.`;
    const question = () => ({ title: "Withdraw this plan?", text, label: "Withdraw the plan" });
    const withdraw = () => api.remove(path).then(() => api.get(path)).then(show);
    return [
      action("Save the record", async () => download(`plan ${serial}.json`, JSON.stringify(await api.get(`${path}/record`), null, 2), "application/json")),
      h("button", { type: "button", onclick: () => print() }, "Print"),
      status !== "withdrawn" && [
        confirmButton("Withdraw", question, withdraw),
        h("a.screen-only", { href: linkTo("filing", { id, ...siteInAddress(terms), height: terms.height_m, units }) }, "Change channels, power or height"),
      ],
    ];
  }

  async function follow() {
    while (!signal.aborted && !["cleared", "withdrawn"].includes(shown?.status)) {
      try {
        show(await api.get(path));
        fill(trouble);
      } catch (error) {
        if (signal.aborted) return;
        fill(trouble, failure(error));
        if (!shown) state.show();
        if (error.status < 429) return;
      }
      await pause(shown?.status === "assessing" ? ASSESSING_INTERVAL_MS : INTERVAL_MS);
    }
  }

  follow();
  return [trouble, state, record.element, details, inquiries];
}

function progress(plan, units) {
  const { name, tone, done, words } = STATUSES[plan.status];
  const step = (text, index) => h(index < done ? "li.done" : "li", { "aria-current": index === done && "step" }, text);
  return [
    h("h2", `${plan.serial} `, h("small", plan.fcc_id)),
    done && h("ol.steps", STEPS.map(step)),
    note(tone, h("b", `${name}. `), words(plan)),
    plan.earlier_clearances.map((each) => note("good", h("b", "Earlier terms still hold. "), clearanceInWords(each, plan.terms, units))),
    plan.notices.length > 0 && table("Notices", plan.notices, {
      Station: (notice) => [h("b", notice.callsign), " ", h("small", `channel ${notice.channel}`)],
      Notice: ({ state, standing }) => (state === "given" && standing === "withdrawn" ? tag("", "Told, then withdrawn") : tag(...NOTICE_STATES[state])),
      Given: (notice) => notice.given_at && [h("div", time(notice.given_at)), h("small", `to ${notice.given_to}`)],
    }),
  ];
}

/** It names the place and the height only where they differ from those of the present terms. */
export function clearanceInWords(clearance, terms, units = "m") {
  const { operate_from: start, powers_dbm: powers, fence_id: fence, height_m: height } = clearance;
  const channels = Object.entries(powers).map(([channel, dbm]) => `${channel} at ${watts(dbm)}`);
  const where = place(clearance) === place(terms) && fence === terms.fence_id ? "" : ` ${fence ? "in its earlier fence" : `at ${place(clearance)}`}`;
  return [
    `${Date.parse(start) > now() ? "From" : "Since"} ${time(start)}, the device is cleared${where}`,
    height !== terms.height_m && ` with its antenna ${length(height, units)} up`,
    clearance.is_narrowband && !terms.is_narrowband && " as a narrowband one",
    ` for channel${channels.length > 1 ? "s" : ""} ${channels.join(", ")}.`,
  ].filter(Boolean).join("");
}

/** Says why a channel has less than was asked for, if it has. */
const limitOf = ({ haat_m: haat, allowed_dbm: allowed, asked_dbm: asked }, channel) => haat !== null && allowed[channel] !== asked[channel]
  && h("small", allowed[channel] ? `The rules allow ${watts(allowed[channel])} here` : "Closed here");

const termsOf = ({ terms }, units) => [
  h("h2", "Terms"),
  h("p", terms.fence ? "A mobile device in a stored fence" : place(terms), ` · filed ${time(terms.filed_at)} by ${terms.contact.name}`),
  figures({ "Antenna height": length(terms.height_m, units), HAAT: terms.haat_m === null ? "…" : length(terms.haat_m, units, 0), Revision: terms.revision }),
  terms.is_narrowband && h("p.soft", NARROWBAND_POWERS),
  table("Powers", Object.keys(terms.asked_dbm), {
    Channel: (channel) => channel,
    // Until it is assessed, no channel has been held to its lawful power.
    [terms.haat_m === null ? "Asked for" : "Filed"]: (channel) => [terms.powers_dbm[channel] ? watts(terms.powers_dbm[channel]) : "Left out", " ", limitOf(terms, channel)],
  }),
];

/** It outlives the plan's refreshes, so that none takes away what is being typed. */
function noticeForm(planId, send) {
  const fields = keepDraft(form([
    field("Station", "callsign", { options: {} }),
    field("Person told", "given_to"),
    field(`When (${zoneName()})`, "given_at", { type: "datetime-local", required: false, whole: true, hint: "Empty means now. It cannot be before the plan was filed." }),
  ], "Record the notice", async ({ given_at: when, ...notice }) => {
    await send({ ...notice, given_at: when ? `${new Date(when).toISOString().slice(0, 16)}Z` : null });
    fields.reset();
  }), `notice under plan ${planId}`);
  const element = h("section.screen-only", { hidden: true },
    h("h2", "Record a notice that you gave"),
    h("p.soft", "wsdb writes to each station that has an address. Tell any other in writing, and record it here."),
    fields);
  return {
    element,
    offer(callsigns) {
      const { callsign: choice } = fields.elements;
      const chosen = choice.value;
      fill(choice, callsigns.map((each) => h("option", { selected: each === chosen }, each)));
      element.hidden = !callsigns.length;
    },
  };
}
