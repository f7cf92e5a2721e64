// Who was granted a channel near a place or a station, and the reports that have been filed about it.

import { linkTo } from "../address.js";
import { parsePlace } from "../coordinates.js";
import { bringIntoView, figures, h, note, tag } from "../dom.js";
import { draft, keepDraft } from "../drafts.js";
import { field, form, placeField } from "../forms.js";
import { byDevice, deviceTable, drawDevices, gapNotes, keyOf, nameOf, saveGrants, spanOf } from "../grant_list.js";
import { barredTag, orderButton, orderOn } from "../order_form.js";
import { action, listing, slot } from "../states.js";
import { place, sentence, time } from "../words.js";
import { nearStation, stationForm } from "./near_station.js";

const DEVICES_SHOWN = 200; // as many as one report may name
const HOW = "Give the place of the complaint, or click the map, and the channel that suffered.";

export default {
  label: "Interference",
  title: "Trace interference",
  purpose: "Who was granted a channel near a place, and when. Every look-up is on record.",
  roles: ["broadcaster", "licensee", "operator"],
  styles: "/console/history.css",
  isWide: true,
  render(context) {
    const { api, map, query, remember, caller } = context;
    if (query.callsign) return [h("p.screen-only", h("a", { href: linkTo("interference") }, "‹ Look up a place")), stationForm(query), nearStation(context)];
    const layer = map.layer();
    const result = slot(note("", HOW));
    const search = form([
      placeField(query.lat && { lat: +query.lat, lon: +query.lon }),
      field("Channel", "channel", { type: "number", min: 2, max: 69, value: query.channel }),
      field("Within (km)", "radius_km", { type: "number", min: 0.1, step: "any", value: query.radius_km ?? 50 }),
      field("From", "from", { type: "datetime-local", required: false, value: localTime(query.from), hint: "Empty for the 24 hours before." }),
      field("To", "to", { type: "datetime-local", required: false, value: localTime(query.to), hint: `Empty for now. Times are in ${zoneName()}.` }),
    ], "Look up", (given) => {
      const [from, to] = [given.from, given.to].map((text) => (text ? new Date(text).toISOString() : undefined));
      const question = { ...parsePlace(given.place), radius_km: +given.radius_km, channel: +given.channel, from, to };
      remember(question, { push: true });
      return lookUp(question).then(() => bringIntoView(result.firstElementChild));
    });
    keepDraft(search, "interference-look-up", { outlastsSending: true }).classList.add("look-up-form");

    function lookUp(question) {
      const fetch = () => Promise.all([
        findGrants(api, question),
        api.get("/v1/grants/gaps", { from: question.from, to: question.to }),
        caller.role === "admin" && api.get("/v1/orders"),
      ]);
      layer.clearLayers();
      return result.load("Looking…", fetch, ([{ grants, channels, omissions }, gaps, orders]) => {
        const devices = byDevice(grants);
        drawDevices(layer, question, devices);
        map.fit(L.latLng(question).toBounds(2000 * question.radius_km));
        return h("div", gapNotes(gaps), omissions.length > 0 && note("warn", omissions.map((each) => h("p", sentence(each)))),
          devices.length ? findings(api, caller, question, devices, orders) : nothingFound(caller, question, channels, omissions));
      });
    }

    map.onPick((picked) => {
      search.elements.place.value = place(picked);
      search.requestSubmit();
    });
    if (query.lat && query.channel) {
      lookUp({ lat: +query.lat, lon: +query.lon, radius_km: +(query.radius_km ?? 50), channel: +query.channel, from: query.from, to: query.to });
    }
    const parts = [h("section", search, result, caller.role !== "licensee" && [h("h2", "Near a station"), stationForm(query)]), reportList(api, caller)];
    return caller.role === "operator" ? parts.reverse() : parts;
  },
};

/** The reply's headers say which channels were searched, and what the caller may not see. */
async function findGrants(api, question) {
  const reply = await api.open("GET", "/v1/grants", { query: question });
  const listIn = (header, separator) => reply.headers.get(header)?.split(separator) ?? [];
  return { grants: await reply.json(), channels: listIn("Wsdb-Channels", ", "), omissions: listIn("Wsdb-Warning", "; ") };
}

function nothingFound(caller, question, channels, omissions) {
  const whose = caller.role === "operator" ? "None of your devices" : "No device";
  const which = new Intl.ListFormat("en", { type: "disjunction" }).format(channels);
  const where = omissions.length ? "in the part that you may see" : `within ${question.radius_km} km`;
  return note(omissions.length ? "" : "good", `${whose} was granted channel ${which} in that time, ${where}.`);
}

function findings(api, caller, question, all, orders) {
  const devices = all.slice(0, DEVICES_SHOWN);
  const total = (some) => some.reduce((sum, each) => sum + each.count, 0).toLocaleString();
  const mayReport = caller.role !== "operator";
  const [ticks, isTicked] = [draft(`interference-ticks:${question.channel}`), (each) => ticks.read()?.[keyOf(each)] ?? each.isCoChannel];
  const box = (each) => h("input", {
    type: "checkbox",
    checked: isTicked(each),
    "aria-label": `Report ${nameOf(each)}`,
    onchange: ({ target }) => ticks.write({ ...ticks.read(), [keyOf(each)]: target.checked }),
  });
  function tickAll(isWanted) {
    ticks.write(Object.fromEntries(devices.map((each) => [keyOf(each), isWanted])));
    for (const each of document.querySelectorAll(".grants [type=checkbox]")) each.checked = isWanted;
  }
  function order(device) {
    const inForce = orderOn(orders, device);
    return inForce ? barredTag(inForce) : orderButton(api, device, `interference on channel ${question.channel}`);
  }
  const save = (label, format) => action(label, () => saveGrants(api, `grants-channel-${question.channel}`, { ...question, format }));
  return [
    figures({
      [`On channel ${question.channel}`]: total(all.filter((each) => each.isCoChannel)),
      "Only next to it": total(all.filter((each) => !each.isCoChannel)),
      Nearest: `${all[0].distance_km.toFixed(1)} km`,
    }),
    mayReport && devices.length > 1 && h("p.row.screen-only",
      h("button", { type: "button", onclick: () => tickAll(true) }, "Tick all"), h("button", { type: "button", onclick: () => tickAll(false) }, "Tick none")),
    deviceTable(devices, {
      isLinked: ["admin", "operator"].includes(caller.role),
      before: mayReport && { Report: (each) => h("label", box(each)) },
      after: caller.role === "admin" && { Order: order },
    }),
    all.length > devices.length && note("", `These are the nearest ${devices.length} of ${all.length.toLocaleString()}. The files hold them all.`),
    h("p.row.screen-only", save("Save CSV", "csv"), save("Save GeoJSON", "geojson")),
    mayReport && reportForm(api, question, () => devices.filter(isTicked), ticks.discard),
  ];
}

function reportForm(api, question, chosen, onFiled) {
  async function file({ description, name, phone, email }) {
    if (!chosen().length) throw new Error("no device is ticked. Tick those whose operators should be told");
    const devices = chosen().filter((each) => !each.cell).map(({ fcc_id, serial }) => ({ fcc_id, serial }));
    const cells = chosen().map((each) => each.cell).filter(Boolean);
    const { id } = await api.post("/v1/interference-reports", { ...question, description, contact: { name, phone, email }, devices, cells });
    onFiled();
    location.hash = linkTo("report", { id });
  }
  return h("section.screen-only", h("h2", "Report interference"),
    h("p.soft", "The operators of the ticked devices are told, and can answer. A grant does not show that a device was on the air."),
    keepDraft(form([
      h("label.field.whole", h("span", "What happened"), h("textarea", { name: "description", required: true, rows: 3, maxlength: 5000 })),
      field("Your name", "name", { whole: true, autocomplete: "name", api: "contact.name" }),
      field("Phone", "phone", { type: "tel", autocomplete: "tel", api: "contact.phone" }),
      field("Email", "email", { type: "email", autocomplete: "email", api: "contact.email" }),
    ], "File the report", file), "interference-report"));
}

const reportList = (api, caller) => listing(api, {
  title: caller.role === "operator" ? "Reports about your devices" : "Reports",
  path: "/v1/interference-reports",
  empty: "There are none.",
  columns: {
    Report: (each) => [h("div", h("a", { href: linkTo("report", { id: each.id }) }, `${each.callsign}, channel ${each.channel}`)), h("small", spanOf(each))],
    Filed: (each) => time(each.filed_at),
    State: (each) => (each.state === "open" ? tag("warn", "Open") : tag("", "Closed")),
  },
});

const zoneName = () => Intl.DateTimeFormat().resolvedOptions().timeZone.replaceAll("_", " ");

/** A time as a datetime-local field holds it. */
function localTime(text) {
  const moment = new Date(text);
  return isNaN(moment) ? "" : new Date(moment - 60_000 * moment.getTimezoneOffset()).toISOString().slice(0, 16);
}
