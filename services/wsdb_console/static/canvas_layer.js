// A map layer that is drawn by hand, for what is too many to be Leaflet's shapes or markers.

const PADDING = 0.15; // of the view, on each side, so that a short drag shows no blank edge

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** A position as pixels of the whole world at zoom 0, which a view needs only scale and shift. */
export const worldPoint = (lat, lon) => L.CRS.EPSG3857.latLngToPoint({ lat, lng: lon }, 0);

/**
 * `draw(context, view)` is called on a cleared canvas whenever the map has moved. A world point
 * lies at `point * view.scale - view.origin` on it, and `view.shown` is the part that is in sight.
 */
export function canvasLayer(leaflet, pane, draw) {
  const canvas = leaflet.getPane(pane).appendChild(document.createElement("canvas"));
  const context = canvas.getContext("2d");

  function redraw() {
    const margin = leaflet.getSize().multiplyBy(PADDING).round();
    const size = leaflet.getSize().add(margin.multiplyBy(2));
    const corner = leaflet.containerPointToLayerPoint(margin.multiplyBy(-1)).round();
    const density = Math.min(2, devicePixelRatio);
    L.DomUtil.setPosition(canvas, corner);
    Object.assign(canvas, { width: size.x * density, height: size.y * density });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    context.scale(density, density);
    const zoom = leaflet.getZoom();
    const shown = L.bounds(margin, size.subtract(margin));
    draw(context, { zoom, size, shown, scale: 2 ** zoom, origin: corner.add(leaflet.getPixelOrigin()) });
  }

  leaflet.on("moveend recolour", redraw);
  return { canvas, redraw };
}
