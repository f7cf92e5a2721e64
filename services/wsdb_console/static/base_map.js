// What lies under every page: land, borders, relief and names. None of it needs the internet.

import { colour, worldPoint } from "./canvas_layer.js";
import { COUNTY_ZOOM, leaflet, names } from "./map.js";
import { COUNTY_NAME_ZOOM } from "./map_names.js";

const COUNTRIES = [["Canada", 51.2, -100], ["Mexico", 25.5, -104]];
const [STATE_NAME_ZOOMS, COUNTY_NAME_ZOOMS] = [[5, 8], [COUNTY_NAME_ZOOM, 18]];
const FINEST_RELIEF_ZOOM = 12;

const fetched = (path) => fetch(path).then((reply) => (reply.ok ? reply : Promise.reject(new Error(`${path}: HTTP ${reply.status}`))));
const json = (path) => fetched(path).then((reply) => reply.json());
const atlas = json("/console/vendor/us-atlas/counties-10m.json");

/** The land of the United States, as a GeoJSON geometry. */
export const nationalLand = atlas.then((all) => topojson.feature(all, all.objects.nation).features[0].geometry);

export async function drawBaseMap() {
  const [topology, neighbours, tiles] = await Promise.all([atlas, json("/console/neighbours.json"), json("/console/tiles.json")]);
  const { states, counties } = topology.objects;
  const [ground, borders] = ["land", "borders"].map((pane) => L.canvas({ pane, padding: 0.15 }));
  const layer = (renderer, geojson, style) => L.geoJSON(geojson, { renderer, interactive: false, style });
  const land = (name) => () => ({ color: colour("shore"), weight: 0.8, fillColor: colour(name), fillOpacity: 1 });
  const line = (name, weight) => () => ({ color: colour(name), weight });
  const isWithinState = (one, other) => one !== other && one.id.slice(0, 2) === other.id.slice(0, 2);
  const [countyLines, ...always] = [
    layer(borders, topojson.mesh(topology, counties, isWithinState), line("county", 0.8)),
    layer(ground, neighbours, land("abroad")),
    layer(ground, await nationalLand, land("land")),
    layer(borders, topojson.mesh(topology, states, (one, other) => one !== other), line("state", 1)),
  ];
  always.forEach((each) => each.addTo(leaflet));
  const showCounties = () => (leaflet.getZoom() >= COUNTY_ZOOM ? countyLines.addTo(leaflet) : countyLines.remove());
  leaflet.on({ zoomend: showCounties, recolour: () => [countyLines, ...always].forEach((each) => each.resetStyle()) });
  showCounties();

  if (tiles.url) {
    L.tileLayer(tiles.url).addTo(leaflet);
    document.getElementById("credit").append(tiles.credit ? ` · ${tiles.credit}` : "");
    return;
  }
  L.tileLayer("/v1/map/relief/{z}/{x}/{y}.png", { pane: "relief", maxNativeZoom: FINEST_RELIEF_ZOOM, updateWhenIdle: true }).addTo(leaflet);
  const regions = (places, zooms) =>
    topojson.feature(topology, places).features.map((each) => ({ text: each.properties.name, point: middleOf(each.geometry), zooms }));
  names.show(await fetched("/console/towns.tsv").then((reply) => reply.text()), [
    ...COUNTRIES.map(([text, lat, lon]) => ({ text, point: worldPoint(lat, lon), zooms: [0, 7] })),
    ...regions(states, STATE_NAME_ZOOMS),
    ...regions(counties, COUNTY_NAME_ZOOMS),
  ]);
}

function middleOf({ type, coordinates }) {
  const parts = type === "Polygon" ? [coordinates] : coordinates;
  const [ring = [[0, 0]]] = parts.map(([outer]) => outer).sort((one, other) => other.length - one.length);
  const { lat, lng } = L.PolyUtil.centroid(ring.map(([lon, own]) => [own, lon]));
  return worldPoint(lat, lng);
}
