// Finds a TV station, and shows its record and its protected contour. It needs no key.

import { linkTo } from "../address.js";
import { h, note, tag } from "../dom.js";
import { downloadKml } from "../download.js";
import { field, form } from "../forms.js";
import { area, labelled, site } from "../map.js";
import { listing, slot } from "../states.js";
import { sentence } from "../words.js";
import { cityOf, recordList } from "./station_record.js";

const MOST_TRANSMITTERS = 1000;
const INTERFERENCE_MARGIN_KM = 20;
const ORIGINS = {
  computed: "wsdb worked this contour out from the record and the terrain, with the FCC's curves.",
  fcc: "This is the FCC's own contour.",
  "computed-and-fcc": "This joins the FCC's own contour to the one that wsdb worked out from the record.",
  drawn: "This contour was imported as a drawing, and the position is its middle.",
};

const positionOf = ({ latitude: lat, longitude: lon }) => ({ lat, lon });
export const stationLink = ({ callsign, entity_id: id }) => linkTo("station", { callsign, id });

export default {
  label: "Stations",
  title: "TV stations",
  purpose: "What this database holds about a station, and the contour that it protects.",
  styles: "/console/views/station.css",
  render(context) {
    const { query } = context;
    const search = form(
      [field("Call sign, facility ID or city", "q", { whole: true, type: "search", value: query.q ?? query.callsign, autocomplete: "off", maxlength: 100 })],
      "Find station", ({ q }) => { location.hash = linkTo("station", { q }); });
    if (query.callsign) return [search, stationView(context)];
    return [search, query.q ? matches(context) : note("", "Type the start of a call sign, a facility ID, or a city such as Billings, Montana. You need no key for this.")];
  },
};

function matches({ api, map, query }) {
  const sites = map.layer();
  let isFirstPage = true;
  return listing(api, {
    title: "Matching stations",
    path: "/v1/stations",
    query: { q: query.q },
    empty: `No station in force matches "${query.q}". A station is listed under the city on its licence. Try the first letters of its call sign, or its facility ID.`,
    onRows(rows) {
      if (isFirstPage && rows.length === 1) location.replace(stationLink(rows[0]));
      isFirstPage = false;
      sites.clearLayers();
      rows.forEach((each) => site(positionOf(each), each.callsign).on("click", () => { location.hash = stationLink(each); }).addTo(sites));
      map.fit(sites.getBounds(), 9);
    },
    columns: {
      "Call sign": (each) => h("a.station-link", { href: stationLink(each) }, each.callsign),
      Channel: (each) => each.channel,
      City: cityOf,
      ERP: (each) => each.erp_kw && h("span.cite", `${each.erp_kw} kW`),
    },
  });
}

function stationView(context) {
  const { api, query } = context;
  const view = slot();
  async function fetch() {
    const transmitters = await api.get("/v1/stations", { callsign: query.callsign, limit: MOST_TRANSMITTERS });
    const station = transmitters.find((each) => each.entity_id === query.id) ?? transmitters[0];
    return { transmitters, station, contour: station && (await contourOf(api, station, positionOf(station))) };
  }
  view.load("Loading the station…", fetch, (found) => (found.station
    ? details(found, context)
    : note("warn", `No station in force has the call sign ${query.callsign}. `, h("a", { href: linkTo("station", { q: query.callsign }) }, "Look for similar ones"))));
  return view;
}

/** The contour in force, with its nearest point to `from`. Null if no part of it is protected. */
export const contourOf = (api, { entity_id }, from) =>
  api.get("/v1/map/protection", { entity_id, ...from }).then(({ features }) => features[0], (error) => {
    if (error.cause !== "no-such-entity") throw error;
    return null;
  });

export function drawStation(layer, station, contour) {
  if (contour) labelled(area(contour, "protected"), `${station.callsign} · channel ${station.channel}`).addTo(layer);
  site(positionOf(station), `${station.callsign}'s transmitter`).addTo(layer);
}

function details({ transmitters, station, contour }, { map, query }) {
  const drawn = map.layer();
  drawStation(drawn, station, contour);
  map.fit(drawn.getBounds());
  const reach = contour && reachKm(station, contour);
  const interference = { ...positionOf(station), radius_km: Math.ceil((reach ?? 0) + INTERFERENCE_MARGIN_KM), channel: station.channel };
  const saveKml = () => downloadKml(`${station.callsign}-${station.channel}.kml`, [{ ...contour, properties: { name: station.callsign, channel: station.channel } }]);
  return [
    query.id && query.id !== station.entity_id && note("warn", "The record that this link named has changed or gone. This is the station's first."),
    h("h2.station-name", station.callsign, " ", tag("good", `Channel ${station.channel}`)),
    transmitters.length > 1 && otherTransmitters(transmitters, station),
    recordList(station),
    h("h2", "Protected contour"),
    h("p", contour ? `It reaches ${reach.toFixed(1)} km from the transmitter at its furthest. ${ORIGINS[station.contour_origin]}` : "No part of its contour is protected."),
    station.country_code !== "USA" && h("p", "A Canadian or Mexican station is protected only outside the United States (47 CFR 15.712(g))."),
    station.caveat && note("warn", "The contour is an estimate. ", sentence(station.caveat)),
    contour && h("p", h("button", { onclick: saveKml }, "Save the contour as KML")),
    h("ul.next-steps.screen-only",
      h("li", h("a", { href: linkTo("correction", { callsign: station.callsign, id: station.entity_id }) }, "Report an error in this record")),
      h("li", h("a", { href: linkTo("notices", { callsign: station.callsign }) }, "Get notice of high sites near it")),
      h("li", h("a", { href: linkTo("interference", interference) }, "See who was granted its channel nearby")),
      h("li", h("a", { href: linkTo("interference", { callsign: station.callsign }) }, "List the devices near its contour"))),
    h("p", h("small", `From the source "${station.source}", as ${station.entity_id}.`)),
  ];
}

const otherTransmitters = (transmitters, shown) => h("div.transmitters", h("small", `${transmitters.length} records have this call sign:`),
  transmitters.map((each, index) => h("a", { href: stationLink(each), "aria-current": each === shown && "true" }, `${index + 1}: channel ${each.channel}`)));

function reachKm(station, { geometry }) {
  const corners = geometry.coordinates.flat(geometry.type === "Polygon" ? 1 : 2);
  const transmitter = L.latLng(positionOf(station));
  return corners.reduce((most, [lon, lat]) => Math.max(most, transmitter.distanceTo([lat, lon])), 0) / 1000;
}
