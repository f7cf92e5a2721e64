// A fleet on the map. The server gathers the devices in view into marks, so any number can be shown.

import { fill, h } from "../dom.js";
import { leaflet } from "../map.js";
import { failure } from "../states.js";
import { count } from "../words.js";
import { shownState, STATES } from "./device_states.js";

const SETTLING_MS = 120;
const FEW_MARKS = 150;
const LONE_RADIUS_PX = { amongFew: 6, amongMany: 1.75 };
const DRAWING_ORDER = Object.keys(STATES).reverse(); // so that trouble lies on top

/** The part of the world that is in view, as the API takes it. */
export function boundsInView() {
  const bounds = leaflet.getBounds();
  const within = (degrees, most) => +Math.max(-most, Math.min(most, degrees)).toFixed(5);
  return { south: within(bounds.getSouth(), 90), west: within(bounds.getWest(), 180), north: within(bounds.getNorth(), 90), east: within(bounds.getEast(), 180) };
}

export const latLngBounds = ({ south, west, north, east }) => L.latLngBounds([south, west], [north, east]);

/** Puts back a view that `boundsInView` gave, and returns its bounds on a screen of this size. */
export function showBounds(bounds) {
  // Rounding may have made them a little larger than the map, which would then zoom out a step.
  leaflet.invalidateSize().fitBounds(latLngBounds(bounds).pad(-0.02), { animate: false });
  return boundsInView();
}

/**
 * `filter()` gives the API's query. `onMove` is called when the map has come to rest, `onDevice`
 * with a lone device that is chosen, and `onGroup` with the bounds of a mark that holds several.
 */
export function fleetMarks({ api, map, signal }, { filter, onMove, onDevice, onGroup }) {
  const layer = map.layer();
  const renderer = L.canvas({ tolerance: 4 });
  const status = h("div.map-status", { role: "status" });
  let drawn = null;
  let latest = 0;
  let timer;

  async function refresh() {
    clearTimeout(timer);
    const own = (latest += 1);
    status.setAttribute("aria-busy", "true");
    try {
      const found = await api.get("/v1/fleet/map", { ...filter(), ...boundsInView() });
      if (own !== latest) return;
      draw((drawn = found));
    } catch (error) {
      if (own !== latest || signal.aborted) return;
      layer.clearLayers();
      fill(status, failure(error, refresh));
    }
    status.removeAttribute("aria-busy");
  }

  function draw({ marks, square_deg: squareDeg }) {
    const style = getComputedStyle(document.documentElement);
    const colours = Object.fromEntries(DRAWING_ORDER.map((state) => [state, style.getPropertyValue(`--state-${state}`)]));
    const hasFew = marks.length <= FEW_MARKS;
    const least = hasFew ? LONE_RADIUS_PX.amongFew : LONE_RADIUS_PX.amongMany;
    const squarePx = (squareDeg / 360) * 256 * 2 ** leaflet.getZoom();
    const fullest = marks.reduce((most, mark) => Math.max(most, mark.devices), 2);
    const growth = Math.max(0.6 * squarePx - least, 0.75 * least);
    const outline = { stroke: hasFew, color: style.getPropertyValue("--paper"), weight: 1.5 };
    const rank = (mark) => DRAWING_ORDER.indexOf(shownState(mark));
    layer.clearLayers();
    for (const mark of marks.toSorted((one, other) => rank(one) - rank(other))) {
      const radius = least + growth * Math.sqrt((mark.devices - 1) / (fullest - 1));
      const fillOpacity = hasFew || rank(mark) ? 0.95 : 0.5;
      L.circleMarker(mark, { renderer, radius, fillColor: colours[shownState(mark)], fillOpacity, mark, ...outline }).addTo(layer);
    }
    const devices = marks.reduce((sum, mark) => sum + mark.devices, 0);
    fill(status, h("small", `${count(devices, "device")} in view on the map.`, devices > marks.length && " A larger mark holds more; choose it to look closer."));
  }

  layer.bindTooltip(({ options: { mark } }) =>
    h("span", h("b", mark.serial ?? count(mark.devices, "device")), ` · ${STATES[shownState(mark)].label}`), { sticky: true });
  layer.on("click", ({ propagatedFrom: { options: { mark } } }) => {
    if (mark.serial !== null) return onDevice(mark);
    const [half, centre] = [drawn.square_deg / 2, (degrees) => Math.round(degrees / drawn.square_deg) * drawn.square_deg];
    onGroup({ south: centre(mark.lat) - half, west: centre(mark.lon) - half, north: centre(mark.lat) + half, east: centre(mark.lon) + half });
  });

  function settle() {
    clearTimeout(timer);
    timer = setTimeout(() => {
      refresh();
      onMove();
    }, SETTLING_MS);
  }
  leaflet.on("moveend", settle);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => drawn && draw(drawn), { signal });
  signal.addEventListener("abort", () => {
    clearTimeout(timer);
    leaflet.off("moveend", settle);
    renderer.remove();
  });
  return { status, refresh };
}
