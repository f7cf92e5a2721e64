// The map, and the few things that pages draw on it. Leaflet is given nodes and never strings,
// which it would read as markup.

import { remember } from "./address.js";
import { bringIntoView, h } from "./dom.js";
import { nameLayer } from "./map_names.js";

export const COUNTY_ZOOM = 7;
const NATION = L.latLngBounds([24.5, -125], [49.5, -66.9]);
const SITE_ZOOM = 10;
const EXACT_ZOOM = 13; // a pixel is about 15 m
const ZOOM_STEP = 4;
const PANES = { land: 150, cells: 300, relief: 310, borders: 320, names: 450 };

export const leaflet = L.map("map", { attributionControl: false, minZoom: 2, maxZoom: 17, zoomSnap: 0.25, zoomAnimation: false, fadeAnimation: false, trackResize: false });
for (const [name, zIndex] of Object.entries(PANES)) leaflet.createPane(name).style.zIndex = zIndex;
L.control.scale().addTo(leaflet);

let home = NATION;
let framing = null; // how a page last placed the map, until the user moves it
let isSteering = false;
let isPinned = false; // a view from the address holds until the user does something

function steer(move) {
  isSteering = true;
  leaflet.invalidateSize();
  move?.();
  isSteering = false;
}

function frame(move) {
  if (isPinned) return;
  steer((framing = move));
  remember({ map: null });
}

const frameHome = () => leaflet.fitBounds(home, { animate: false });
steer((framing = frameHome));
export const names = nameLayer(leaflet);

leaflet.on("moveend", () => {
  if (isSteering) return;
  const { lat, lng } = leaflet.getCenter().wrap();
  framing = null;
  remember({ map: `${lat.toFixed(4)},${lng.toFixed(4)},${leaflet.getZoom()}` });
});
new ResizeObserver(() => steer(framing)).observe(leaflet.getContainer());
for (const type of ["pointerdown", "keydown", "input"]) addEventListener(type, () => (isPinned = false), true);
for (const media of ["print", "(prefers-color-scheme: dark)"]) {
  matchMedia(media).addEventListener("change", () => steer(() => { framing?.(); leaflet.fire("recolour"); }));
}

/** A page's own view of the map. All that it adds goes when `signal` ends. `view` is the address's. */
export function mapFor(signal, view = "") {
  const container = leaflet.getContainer();
  const [lat, lon, zoom] = view.split(",").map(Number);
  isPinned = Math.abs(lat) <= 85 && Math.abs(lon) <= 180 && zoom >= 0;
  if (isPinned) framing = null;
  steer(isPinned ? () => leaflet.setView([lat, lon], zoom, { animate: false }) : framing);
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
      const isInView = framing !== frameHome && leaflet.getBounds().pad(-0.05).contains(place);
      const closer = Math.max(SITE_ZOOM, leaflet.getZoom());
      if (!isInView || leaflet.getZoom() < COUNTY_ZOOM) frame(() => leaflet.setView(place, closer, { animate: false }));
    },
    /** Zooms toward a click that was made from too far out to be exact. Returns whether it did. */
    zoomInIfCoarse(place) {
      const zoom = leaflet.getZoom();
      if (zoom < EXACT_ZOOM) frame(() => leaflet.setView(place, Math.min(zoom + ZOOM_STEP, EXACT_ZOOM), { animate: false }));
      return zoom < EXACT_ZOOM;
    },
    fit(bounds, maxZoom = 12) {
      if (bounds.isValid()) frame(() => leaflet.fitBounds(bounds, { padding: [30, 30], maxZoom, animate: false }));
    },
    showAll: () => frame(frameHome),
    bringIntoView: () => bringIntoView(container),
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

/** Writes a name on a shape's edge, wherever that is in sight, and returns the shape. */
export const labelled = (layer, text) => names.label(layer, text);

export const circle = (place, km, className) => L.circle(place, { radius: 1000 * km, className, interactive: false });

/** A region is outlined, and is then the whole map. The nation's borders are there already. */
export function showServedArea(feature) {
  const outline = area(feature, "served");
  const bounds = outline.getBounds();
  if (bounds.getEast() - bounds.getWest() > 50) return;
  outline.addTo(leaflet);
  home = bounds.pad(0.05);
  steer(framing);
}
