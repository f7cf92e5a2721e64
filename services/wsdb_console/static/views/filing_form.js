// The form that files a plan, or changes the one that the address names.

import { address, linkTo } from "../address.js";
import { confirmed } from "../confirm.js";
import { fill, h, note } from "../dom.js";
import { draft, keepDraft } from "../drafts.js";
import { field, form } from "../forms.js";
import { area, site } from "../map.js";
import { slot } from "../states.js";
import { length, unitsOf } from "../units.js";
import { NOTICE_PERIOD, place, watts } from "../words.js";
import { channelsInWords, termsFields } from "./filing_terms.js";

const NEW_PLAN = "new plan";
// The contact that was typed for a new plan, when its device turned out to have one.
const typedContact = () => draft("contact for a plan");

/** A plan's site, as the parameters of this form's address. */
export const siteInAddress = ({ fence_id: fence, lat, lon }) => (fence ? { fence, lat: null, lon: null } : { fence: null, lat, lon });

export function filingForm(context) {
  const { api, query: { id, fence } } = context;
  const body = slot();
  const one = (list, name) => name && api.get(`/v1/${list}/${encodeURIComponent(name)}`);
  const fetch = () => Promise.all([one("plans", id), one("fences", fence)]).catch(explainDeletedFence);
  body.load("Loading…", fetch, ([filed, stored]) => render(context, filed, stored));
  return body;
}

function explainDeletedFence(error) {
  if (error.cause !== "no-such-fence") throw error;
  const offer = { label: "Go to Fence", accept: () => (location.hash = linkTo("fence")) };
  throw Object.assign(new Error("this fence has been deleted, or is another account's. Save one, and file the plan from there"), { offer });
}

function render(context, filed, fence) {
  const { api, map, query } = context;
  const [drawn, moving, changes] = [map.layer(), h("div"), h("div", { "aria-live": "polite" })];
  const units = () => unitsOf(address().query);
  const contact = (query.contact === "typed" && typedContact().read()) || (filed?.terms.contact ?? {});
  const isDemo = !document.getElementById("demo").hidden;

  async function file({ fcc_id: model, serial, ...typed }) {
    const chosen = await choice.chosen();
    if (!chosen) throw new Error("there is nothing to file at this place and height");
    if (!chosen.channels.length) throw new Error("tick at least one channel");
    const terms = { ...chosen, contact: typed };
    const plan = filed ? await change(terms) : await api.post("/v1/plans", { ...terms, fcc_id: model, serial }).catch(offeringToChange(terms));
    location.hash = linkTo("filing", { id: plan.id, units: units() });
  }

  async function change(terms) {
    const send = () => api.put(`/v1/plans/${filed.id}`, terms);
    const move = moveInWords(filed.terms, terms);
    if (!move) await send();
    else if (!(await confirmed({ title: "Move the site?", text: `${move} The stations near it may need ${NOTICE_PERIOD} notice again.`, label: "Move the site" }, send))) {
      throw new DOMException("the user went back", "AbortError");
    }
    if (query.contact === "typed") [draft(NEW_PLAN), typedContact()].forEach((each) => each.discard());
    return filed;
  }

  const offeringToChange = ({ contact: typed, max_eirp_dbm: power }) => (error) => {
    const id = error.cause === "plan-exists" && /\b[0-9a-f]{16}\b/.exec(error.message)?.[0];
    if (!id) throw error;
    function accept() {
      typedContact().write(typed);
      draft(`plan ${id}`).discard();
      location.hash = linkTo("filing", { ...address().query, id, power, contact: "typed" });
    }
    throw Object.assign(new Error("this device already has a plan"), { offer: { label: "Change that plan instead", accept } });
  };

  function showChanges(terms) {
    const [move, others] = [moveInWords(filed.terms, terms), otherChanges(filed.terms, terms, units())];
    const stay = () => (location.hash = linkTo("filing", { ...address().query, ...siteInAddress(filed.terms), map: null }));
    fill(moving, move && note("warn", h("p", move), h("button", { type: "button", onclick: stay }, "Keep the filed site")));
    fill(changes, others.length > 0 && note("", others.map((each) => h("p", each))));
  }

  const details = keepDraft(form([
    !filed && [field("FCC ID", "fcc_id", { autocapitalize: "characters", value: isDemo ? "DEMO-WS1" : null }), field("Serial number", "serial")],
    field("Contact name", "name", { api: "contact.name", autocomplete: "name", value: contact.name }),
    field("Phone", "phone", { api: "contact.phone", type: "tel", autocomplete: "tel", value: contact.phone }),
    field("Address", "address", { api: "contact.address", autocomplete: "street-address", value: contact.address }),
    field("Email", "email", { api: "contact.email", type: "email", autocomplete: "email", value: contact.email }),
  ], filed ? "Change the plan" : "File the plan", file, h("small", "Each station is sent this contact.")), filed ? `plan ${filed.id}` : NEW_PLAN);
  const choice = termsFields(context, filed?.terms, filed && showChanges);

  const asked = { fence_id: query.fence, lat: Number(query.lat), lon: Number(query.lon) };
  if (fence) area(fence, "fence").addTo(drawn);
  if (filed && moveInWords(filed.terms, asked)) site(filed.terms, "The filed site", true).addTo(drawn);
  map.fit(fence ? drawn.getBounds() : drawn.getBounds().extend(asked), 10);
  return [
    filed && h("p", "These terms replace those filed for ", h("a", { href: linkTo("filing", { id: filed.id }) }, filed.serial),
      ` (${filed.fcc_id}). More power, another channel, a move or a much higher antenna starts a new notice. What is cleared holds meanwhile.`),
    moving,
    choice.element,
    changes,
    details,
  ];
}

function moveInWords(before, after) {
  if (before.fence_id || after.fence_id) {
    const from = before.fence_id ? "its fence" : place(before);
    return before.fence_id !== after.fence_id && `This moves the site from ${from} to ${after.fence_id ? "the fence on the map" : place(after)}.`;
  }
  const metres = Math.round(L.latLng(before).distanceTo(after));
  return metres > 0 && `This moves the site by ${metres < 1000 ? `${metres} m` : `${(metres / 1000).toFixed(1)} km`}, from ${place(before)} to ${place(after)}.`;
}

function otherChanges(before, after, units) {
  const had = Object.keys(before.powers_dbm).map(Number);
  const [added, dropped] = [after.channels.filter((each) => !had.includes(each)), had.filter((each) => !after.channels.includes(each))];
  const mostDbm = Math.max(...Object.values(before.asked_dbm));
  return [
    after.max_eirp_dbm !== mostDbm && `The highest EIRP goes from ${watts(mostDbm)} to ${watts(after.max_eirp_dbm)}.`,
    before.height_m !== after.height_m && `The antenna goes from ${length(before.height_m, units)} to ${length(after.height_m, units)}.`,
    before.is_narrowband !== after.is_narrowband && `The device is ${after.is_narrowband ? "now" : "no longer"} narrowband.`,
    added.length > 0 && `This adds ${channelsInWords(added)}.`,
    dropped.length > 0 && `This drops ${channelsInWords(dropped)}, which the device will lose at once.`,
  ].filter(Boolean);
}
