// The form that files a plan, or changes the one that the address names, from a planning answer.

import { linkTo } from "../address.js";
import { figures, fill, h, note } from "../dom.js";
import { field, form } from "../forms.js";
import { area, site } from "../map.js";
import { RULES } from "../rules.js";
import { slot } from "../states.js";
import { length, unitsOf } from "../units.js";
import { place, watts } from "../words.js";

export function filingForm(context) {
  const { api, query: { id, lat, lon, fence, height } } = context;
  const asked = fence ? { device: "mobile", fence, height, show_fence: true } : { lat, lon, height };
  const body = slot();
  const fetch = () => Promise.all([api.get("/v1/channels", asked), id && api.get(`/v1/plans/${encodeURIComponent(id)}`)]);
  body.load("Working out the channels…", fetch, ([answer, filed]) => render(context, answer, filed));
  return body;
}

function render({ api, map, query }, answer, filed) {
  const units = unitsOf(query);
  const drawn = (answer.fence ? area(answer.fence, "fence") : L.featureGroup([site(answer)])).addTo(map.layer());
  map.fit(drawn.getBounds(), 10);
  const open = answer.channels.filter((each) => each.max_eirp_dbm && each.channel <= RULES.highest_plan_channel);
  const summary = [
    h("p", answer.fence ? "A mobile device, within the fence on the map." : `A fixed site at ${place(answer)}.`),
    figures({ "Antenna height": length(answer.height_m, units), HAAT: length(answer.haat_m, units, 0), "Channels open": open.length }),
  ];
  if (!answer.needs_notice) return [summary, note("good", `This is not above ${RULES.notice_haat_m} m HAAT, so it needs no plan.`)];
  if (!open.length) return [summary, note("warn", "No channel is open at this height, so there is nothing to file. Try a lower antenna.")];

  const wanted = filed ? Object.keys(filed.terms.powers_dbm).map(Number) : open.map((each) => each.channel).filter((each) => each === Number(query.channel));
  const boxes = open.map(({ channel, max_eirp_dbm: dbm }) =>
    h("label", h("input", { type: "checkbox", value: channel, checked: wanted.includes(channel) }), h("span", h("b", channel), " ", h("small", watts(dbm)))));
  const ticked = () => boxes.map((box) => box.firstChild).filter((input) => input.checked).map((input) => Number(input.value));
  const mostDbm = Math.max(...open.map((each) => each.max_eirp_dbm));
  const powers = Object.fromEntries(RULES.power_steps_dbm.filter((dbm) => dbm <= mostDbm).map((dbm) => [dbm, `${watts(dbm)} · ${dbm} dBm`]));
  const contact = filed?.terms.contact ?? {};

  async function file({ fcc_id: model, serial, power, name, address, phone, email }) {
    const channels = ticked();
    if (!channels.length) throw new Error("tick at least one channel");
    const where = query.fence ? { fence_id: query.fence } : { lat: answer.lat, lon: answer.lon };
    const terms = { ...where, height_m: answer.height_m, max_eirp_dbm: Number(power), channels, contact: { name, address, phone, email } };
    const plan = filed
      ? await api.put(`/v1/plans/${filed.id}`, terms)
      : await api.post("/v1/plans", { ...terms, fcc_id: model, serial }).catch(offeringToChange);
    location.hash = linkTo("filing", { id: plan.id, units });
  }

  function offeringToChange(error) {
    const id = error.cause === "plan-exists" && /\b[0-9a-f]{16}\b/.exec(error.message)?.[0];
    if (!id) throw error;
    const accept = () => (location.hash = linkTo("filing", { ...query, id }));
    throw Object.assign(new Error("this device already has a plan"), { offer: { label: "Change that plan instead", accept } });
  }

  const toTell = h("p.soft", { "aria-live": "polite" });
  const choice = h("fieldset.channel-choice", { onchange: showStations }, h("legend", "Channels to use"), boxes);
  function showStations() {
    const isNear = ({ channel }) => ticked().some((own) => Math.abs(own - channel) <= 1);
    const names = [...new Set(answer.notify.filter(isNear).map((each) => each.callsign))];
    fill(toTell, h("small", names.length ? `Notice may be owed to ${names.join(", ")}.` : "The fewer the channels, the fewer the stations to tell."));
  }
  showStations();
  return [summary, form([
    filed
      ? h("p", `These terms replace those filed for ${filed.serial} (${filed.fcc_id}). More power or another channel starts a new notice.`)
      : [field("FCC ID", "fcc_id", { autocapitalize: "characters", value: answer.demo ? "DEMO-WS1" : null }), field("Serial number", "serial")],
    choice,
    toTell,
    field("Highest EIRP", "power", { options: powers, value: filed ? Object.values(filed.terms.powers_dbm)[0] : mostDbm, whole: true, hint: "A channel that allows less is held to its own limit." }),
    field("Contact name", "name", { autocomplete: "name", value: contact.name }),
    field("Phone", "phone", { type: "tel", autocomplete: "tel", value: contact.phone }),
    field("Address", "address", { autocomplete: "street-address", value: contact.address }),
    field("Email", "email", { type: "email", autocomplete: "email", value: contact.email }),
  ], filed ? "Change the plan" : "File the plan", file, h("small", "Each station is sent this contact."))];
}
