// What lies under every page: land, borders, relief and names. None of it needs the internet.

import { canvasLayer, colour, projected, traceAll, worldPoint } from "./canvas_layer.js";
import { COUNTY_ZOOM, leaflet, names } from "./map.js";
import { COUNTY_NAME_ZOOM } from "./map_names.js";

const COUNTRIES = [["Canada", 51.2, -100], ["Mexico", 25.5, -104]];
const [STATE_NAME_ZOOMS, COUNTY_NAME_ZOOMS] = [[5, 8], [COUNTY_NAME_ZOOM, 18]];
const FINEST_RELIEF_ZOOM = 12;

const fetched = (path) => fetch(path).then((reply) => (reply.ok ? reply : Promise.reject(new Error(`${path}: HTTP ${reply.status}`))));
const json = (path) => fetched(path).then((reply) => reply.json());

/** The states and counties, as TopoJSON. */
export const atlas = json("/console/vendor/us-atlas/counties-10m.json");

/** The land of the United States, as projected rings. */
export const nationalLand = atlas.then((all) => projected(topojson.feature(all, all.objects.nation).features[0].geometry.coordinates.flat()));

export async function drawBaseMap() {
  const [topology, neighbours, tiles] = await Promise.all([atlas, json("/console/neighbours.json"), json("/console/tiles.json")]);
  const { states, counties } = topology.objects;
  drawLand({ abroad: projected(neighbours.coordinates.flat()), land: await nationalLand });
  drawBorders(topology);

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

/** `lands` has rings by the name of their colour. */
function drawLand(lands) {
  canvasLayer(leaflet, "land", (context, view) => {
    for (const [name, rings] of Object.entries(lands)) {
      Object.assign(context, { fillStyle: colour(name), strokeStyle: colour("shore"), lineWidth: 0.8 });
      traceAll(context, view, rings);
      context.fill("evenodd");
      context.stroke();
    }
  }).redraw();
}

function drawBorders(topology) {
  const between = (regions, isWanted) =>
    projected(topojson.mesh(topology, topology.objects[regions], (one, other) => one !== other && isWanted(one, other)).coordinates);
  const stateLines = between("states", () => true);
  let countyLines = null;
  canvasLayer(leaflet, "borders", (context, view) => {
    function stroke(name, lines) {
      context.strokeStyle = colour(name);
      traceAll(context, view, lines);
      context.stroke();
    }
    if (view.zoom >= COUNTY_ZOOM) stroke("county", (countyLines ??= between("counties", (one, other) => one.id.slice(0, 2) === other.id.slice(0, 2))));
    stroke("state", stateLines);
  }).redraw();
}

function middleOf({ type, coordinates }) {
  const parts = type === "Polygon" ? [coordinates] : coordinates;
  const [ring = [[0, 0]]] = parts.map(([outer]) => outer).sort((one, other) => other.length - one.length);
  const { lat, lng } = L.PolyUtil.centroid(ring.map(([lon, own]) => [own, lon]));
  return worldPoint(lat, lng);
}
