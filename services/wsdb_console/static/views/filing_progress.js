// A filed plan, kept current until it is cleared.

import { linkTo } from "../address.js";
import { pause } from "../api.js";
import { confirmButton } from "../confirm.js";
import { figures, fill, h, note, table, tag } from "../dom.js";
import { download } from "../download.js";
import { field, form } from "../forms.js";
import { area, site } from "../map.js";
import { action, failure, slot } from "../states.js";
import { length, unitsOf } from "../units.js";
import { NOTICE_PERIOD, count, place, sentence, time, watts } from "../words.js";

const [ASSESSING_INTERVAL_MS, INTERVAL_MS] = [400, 3000];
const STEPS = ["File", "Tell stations", "Wait", "Start"];

// `done` is how many of the steps are behind it.
export const STATUSES = {
  assessing: { name: "Assessing", tone: "", done: 1, words: () => "Finding the stations that it affects…" },
  refused: { name: "Refused", tone: "bad", words: (plan) => sentence(plan.terms.refusal) },
  "no-notice-needed": { name: "No notice needed", tone: "good", words: () => "The site is low enough to start at once." },
  notifying: { name: "Notifying", tone: "warn", done: 1, words: (plan) => `${count(plan.still_to_tell.length, "station")} still to tell. The ${NOTICE_PERIOD} wait starts when the last is told.` },
  waiting: { name: "Waiting", tone: "warn", done: 2, words: (plan) => `Every station is told. The device may start at ${time(plan.operate_from)}.` },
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
  const record = noticeForm((notice) => api.post(`${path}/notices`, notice).then(show));
  let shown = null;

  function show(plan) {
    if (JSON.stringify(plan) === JSON.stringify(shown)) return;
    if (!shown) {
      (plan.terms.fence ? area(plan.terms.fence, "fence") : site(plan.terms)).addTo(drawn);
      map.fit(drawn.getBounds(), 10);
    }
    shown = plan;
    state.show(progress(plan));
    record.offer(plan.status === "notifying" ? plan.still_to_tell : []);
    details.show(termsOf(plan, units), h("div.row", tools(plan)));
  }

  function tools({ id, status, serial, terms: { lat, lon, fence_id: fence, height_m: height } }) {
    const question = () => ({ title: "Withdraw this plan?", text: `${serial} will get no channel at this site until a new plan has cleared.`, label: "Withdraw the plan" });
    const withdraw = () => api.remove(path).then(() => api.get(path)).then(show);
    return [
      action("Save the record", async () => download(`plan ${serial}.json`, JSON.stringify(await api.get(`${path}/record`), null, 2), "application/json")),
      h("button", { type: "button", onclick: () => print() }, "Print"),
      status !== "withdrawn" && [
        confirmButton("Withdraw", question, withdraw),
        h("a.screen-only", { href: linkTo("filing", { id, ...(fence ? { fence } : { lat, lon }), height, units }) }, "Change channels or power"),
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
  return [trouble, state, record.element, details];
}

function progress(plan) {
  const { name, tone, done, words } = STATUSES[plan.status];
  const step = (text, index) => h(index < done ? "li.done" : "li", { "aria-current": index === done && "step" }, text);
  return [
    h("h2", `${plan.serial} `, h("small", plan.fcc_id)),
    done && h("ol.steps", STEPS.map(step)),
    note(tone, h("b", `${name}. `), words(plan)),
    plan.notices.length > 0 && table("Notices", plan.notices, {
      Station: (notice) => [h("b", notice.callsign), " ", h("small", `channel ${notice.channel}`)],
      Notice: (notice) => tag(...NOTICE_STATES[notice.state]),
      Given: (notice) => notice.given_at && [h("div", time(notice.given_at)), h("small", `to ${notice.given_to}`)],
    }),
  ];
}

const termsOf = ({ terms }, units) => [
  h("h2", "Terms"),
  h("p", terms.fence ? "A mobile device in a stored fence" : place(terms), ` · filed ${time(terms.filed_at)} by ${terms.contact.name}`),
  figures({ "Antenna height": length(terms.height_m, units), HAAT: terms.haat_m === null ? "…" : length(terms.haat_m, units, 0), Revision: terms.revision }),
  table("Powers", Object.entries(terms.powers_dbm), {
    Channel: ([channel]) => channel,
    Filed: ([, dbm]) => watts(dbm),
    Allowed: ([channel]) => (terms.haat_m === null ? "" : watts(terms.allowed_dbm[channel])),
  }),
];

/** It outlives the plan's refreshes, so that none takes away what is being typed. */
function noticeForm(send) {
  const fields = form([
    field("Station", "callsign", { options: {} }),
    field("Person told", "given_to"),
    field("When (your time)", "given_at", { type: "datetime-local", required: false, whole: true, hint: "Empty means now. It cannot be before the plan was filed." }),
  ], "Record the notice", async ({ given_at: when, ...notice }) => {
    await send({ ...notice, given_at: (when ? new Date(when) : new Date()).toISOString() });
    fields.reset();
  });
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
