// The map, and the few things that pages draw on it. Leaflet is given nodes and never strings,
// which it would read as markup.

import { h } from "./dom.js";

const NATION = [[24.5, -125], [49.5, -66.9]];
const SITE_ZOOM = 9;
const COUNTY_ZOOM = 7;

const leaflet = L.map("map", { attributionControl: false, minZoom: 3, maxZoom: 17, zoomSnap: 0.5, zoomAnimation: false });
leaflet.fitBounds(NATION);
leaflet.createPane("base").style.zIndex = 150;
leaflet.createPane("cells").style.zIndex = 300;
leaflet.createPane("names").style.zIndex = 350;
L.control.scale().addTo(leaflet);
new ResizeObserver(() => leaflet.invalidateSize()).observe(leaflet.getContainer());

export { leaflet };
let hasBeenPlaced = false;

/** A page's own view of the map. All that it adds goes when `signal` ends. */
export function mapFor(signal) {
  const container = leaflet.getContainer();
  return {
    layer() {
      const group = L.featureGroup().addTo(leaflet);
      signal.addEventListener("abort", () => group.remove());
      return group;
    },
    onPick(pick) {
      const choose = (latlng) => pick({ lat: latlng.lat, lon: latlng.wrap().lng });
      const onClick = (event) => choose(event.latlng);
      const onKey = (event) => event.key === "Enter" && event.target === container && choose(leaflet.getCenter());
      leaflet.on("click", onClick);
      container.addEventListener("keydown", onKey, { signal });
      container.classList.add("picks");
      signal.addEventListener("abort", () => {
        leaflet.off("click", onClick);
        container.classList.remove("picks");
      });
    },
    reveal(place) {
      const isInView = hasBeenPlaced && leaflet.getBounds().pad(-0.05).contains(place);
      if (!isInView || leaflet.getZoom() < COUNTY_ZOOM) leaflet.setView(place, Math.max(SITE_ZOOM, leaflet.getZoom()), { animate: false });
      hasBeenPlaced = true;
    },
    fit(bounds, maxZoom = 12) {
      if (bounds.isValid()) leaflet.invalidateSize().fitBounds(bounds, { padding: [30, 30], maxZoom, animate: false });
      hasBeenPlaced ||= bounds.isValid();
    },
  };
}

export function site(place, label, isFlagged = false) {
  const className = isFlagged ? "site flagged" : "site";
  const marker = L.circleMarker(place, { radius: 7, className, interactive: Boolean(label) });
  return label ? marker.bindTooltip(h("span", label)) : marker;
}

export const area = (geojson, className) =>
  L.geoJSON(geojson, {
    className,
    interactive: false,
    pointToLayer: (_, latlng) => L.circleMarker(latlng, { radius: 6, className, interactive: false }),
  });

export const circle = (place, km, className) => L.circle(place, { radius: 1000 * km, className, interactive: false });

export function showServedArea(feature) {
  const bounds = area(feature, "served").addTo(leaflet).getBounds();
  const isRegion = bounds.getEast() - bounds.getWest() < 50;
  if (isRegion && !hasBeenPlaced) leaflet.fitBounds(bounds, { animate: false });
}

export async function drawBaseMap(api) {
  const [atlas, tiles] = await Promise.all([
    api.get("/console/vendor/us-atlas/counties-10m.json"),
    api.get("/console/tiles.json"),
  ]);
  const { states, counties } = atlas.objects;
  const renderer = L.canvas({ pane: "base" });
  const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
  const layer = (geojson, style) => L.geoJSON(geojson, { renderer, interactive: false, style });
  const land = layer(topojson.feature(atlas, states), () =>
    ({ color: colour("state"), weight: 1, fillColor: colour("land"), fillOpacity: 1 })).addTo(leaflet);
  const isWithinState = (one, other) => one !== other && one.id.slice(0, 2) === other.id.slice(0, 2);
  const countyLines = layer(topojson.mesh(atlas, counties, isWithinState), () => ({ color: colour("county"), weight: 1 }));
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => [land, countyLines].forEach((each) => each.resetStyle()));

  const [stateNames, countyNames] = [states, counties].map((places) => topojson.feature(atlas, places).features.map(named));
  const names = L.layerGroup().addTo(leaflet);
  function update() {
    const zoom = leaflet.getZoom();
    if (zoom >= COUNTY_ZOOM) countyLines.addTo(leaflet);
    else countyLines.remove();
    names.clearLayers();
    const wanted = tiles.url || zoom < 5 ? [] : zoom >= 8.5 ? countyNames : stateNames;
    for (const { name, centre } of wanted.filter((each) => leaflet.getBounds().contains(each.centre))) {
      const icon = L.divIcon({ className: "place-name", html: h("span", name), iconSize: [0, 0] });
      L.marker(centre, { icon, pane: "names", interactive: false, keyboard: false }).addTo(names);
    }
  }
  leaflet.on("moveend", update);
  update();

  if (tiles.url) {
    L.tileLayer(tiles.url).addTo(leaflet);
    document.getElementById("credit").append(tiles.credit ? ` · ${tiles.credit}` : "");
  }
}

function named({ geometry, properties }) {
  const parts = geometry.type === "Polygon" ? [geometry.coordinates] : geometry.coordinates;
  const [ring = [[0, 0]]] = parts.map(([outer]) => outer).sort((one, other) => other.length - one.length);
  return { name: properties.name, centre: L.latLngBounds(ring.map(([lon, lat]) => [lat, lon])).getCenter() };
}
