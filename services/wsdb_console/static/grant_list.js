// The devices that a look-up found, as a table and on the map. A report shows them the same way.

import { linkTo } from "./address.js";
import { bringIntoView, h, note, table, tag } from "./dom.js";
import { downloadForPeople } from "./download.js";
import { circle, site } from "./map.js";
import { whyLink } from "./why_link.js";
import { count, timeSpan, watts } from "./words.js";

const GRANTS_SHOWN = 4;
const KINDS = { fixed: "Fixed", mode2: "Mode II", mode1: "Mode I", mobile: "Mobile", narrowband: "Narrowband" };
const CELL_KM = 3.4; // a circle of the same area as a cell

export const keyOf = (device) => device.cell ?? JSON.stringify([device.account, device.fcc_id, device.serial]);
export const nameOf = (device) =>
  (device.cell ? `${device.mayBeMore ? "At least " : ""}${count(device.count, "portable or mobile device")}` : device.serial);
export const spanOf = ({ from, to }) => timeSpan(from, to);

/** One entry for each device, or for each cell of counted ones, in the order of the grants. */
export function byDevice(grants) {
  const groups = Map.groupBy(grants, keyOf);
  return [...groups.values()].map((own) => ({
    ...own[0],
    grants: own,
    count: Math.max(...own.map((each) => each.count)),
    mayBeMore: own.some((each) => each.from !== own[0].from), // other hours may hold other devices
    isCoChannel: own.some((each) => each.relation === "co-channel"),
  }));
}

export function drawDevices(layer, question, devices) {
  layer.clearLayers();
  if (question) circle(question, question.radius_km, "look-up").addTo(layer);
  for (const device of devices) {
    const label = `${nameOf(device)}, ${device.distance_km.toFixed(1)} km`;
    (device.cell ? circle(device, CELL_KM, "counted") : site(device, label, device.isCoChannel).on("click", (event) => showRow(event, device))).addTo(layer);
  }
}

/** A click on a marker leads to its row. The map does not get it, since that would choose a new place. */
function showRow(event, device) {
  L.DomEvent.stopPropagation(event);
  for (const row of document.querySelectorAll(".grants tbody tr")) {
    if (row.classList.toggle("chosen", row.dataset.device === keyOf(device))) bringIntoView(row);
  }
}

/** `before` and `after` are further columns. With `isLinked`, a device leads to its own page. In a `report`, a grant leads to its replay. */
export function deviceTable(devices, { before, after, isLinked, report }) {
  // Channels that were granted together share one line of times.
  const granted = (grants) => [...Map.groupBy(grants, spanOf)].map(([span, own]) => h("div.together",
    own.map((grant) => h("div", grantWords(grant), report && !grant.cell && [" ", h("small", whyLink(grant, report))])),
    h("small", span)));
  const title = ({ fcc_id, serial, account }) => (isLinked ? h("a", { href: linkTo("device", { fcc_id, serial, account }) }, serial) : serial);
  const element = h("div.grants", table("Devices", devices, {
    ...before,
    Device: (each) => (each.cell
      ? [h("div", nameOf(each)), h("small", "Somewhere in an area of about 36 km²")]
      : [
        h("div", title(each)),
        h("div", h("small", `${KINDS[each.device_class]}, ${each.fcc_id}, ${+each.height_m.toFixed(1)} m high`)),
        h("div", h("small", [each.owner_name ?? each.account, each.contact_phone].filter(Boolean).join(", "))),
      ]),
    Away: (each) => [h("div.figure", `${each.cell ? "~" : ""}${each.distance_km.toFixed(1)} km`), each.has_fence && h("small", "to its fence")],
    Granted: ({ grants }) => [
      granted(grants.slice(0, GRANTS_SHOWN)),
      grants.length > GRANTS_SHOWN && h("details", h("summary", `${grants.length - GRANTS_SHOWN} more`), granted(grants.slice(GRANTS_SHOWN))),
    ],
    ...after,
  }));
  element.querySelectorAll("tbody tr").forEach((row, index) => { row.dataset.device = keyOf(devices[index]); });
  return element;
}

function grantWords(grant) {
  const use = grant.used_eirp_dbm === null ? "said it used others" : "said it used this";
  return [
    h("span.granted", grant.relation && tag(grant.relation === "co-channel" ? "warn" : "", grant.relation), ` ${grant.channel} at ${watts(grant.max_eirp_dbm)}`),
    grant.has_reported_use && h("small", " ", h("strong", use)),
  ];
}

/** Saves a look-up in the `format` that its query names. */
export async function saveGrants(api, name, query) {
  const file = await api.file("/v1/grants", query);
  downloadForPeople(`${name}.${query.format}`, file, file.type);
}

export const gapNotes = (gaps) => gaps.length > 0 && note("warn",
  h("p", "Grants may be missing:"),
  gaps.map((gap) => h("p", `${spanOf(gap)}, because ${gap.reason}.`)));
