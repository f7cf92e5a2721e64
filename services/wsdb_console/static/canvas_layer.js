// A map layer that is drawn by hand, for what is too many to be Leaflet's shapes or markers.

const PADDING = 0.15; // of the view, on each side, so that a short drag shows no blank edge

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** A position as pixels of the whole world at zoom 0, which a view needs only scale and shift. */
export const worldPoint = (lat, lon) => L.CRS.EPSG3857.latLngToPoint({ lat, lng: lon }, 0);

/** Takes GeoJSON's lines or rings, and gives each as world points, with their bounds. */
export const projected = (lines) => lines.map((line) => {
  const points = line.map(([lon, lat]) => worldPoint(lat, lon));
  return { points, bounds: L.bounds(points) };
});

/** Adds a line of world points to the context's path. */
export function trace(context, { scale, origin }, points) {
  for (const [index, { x, y }] of points.entries()) context[index ? "lineTo" : "moveTo"](x * scale - origin.x, y * scale - origin.y);
}

/** Begins a path with those of some projected lines that are in view. */
export function traceAll(context, view, lines) {
  const world = L.bounds(view.origin.divideBy(view.scale), view.origin.add(view.size).divideBy(view.scale));
  context.beginPath();
  for (const { points, bounds } of lines) if (world.intersects(bounds)) trace(context, view, points);
}

/**
 * `draw(context, view)` is called on a cleared canvas whenever the map has moved. A world point
 * lies at `point * view.scale - view.origin` on it, and `view.shown` is the part that is in sight.
 */
export function canvasLayer(leaflet, pane, draw) {
  const canvas = leaflet.getPane(pane).appendChild(document.createElement("canvas"));
  // The page is given a finished picture. Chromium would print a canvas that is drawn on directly
  // by replaying its commands, and its clearing would wipe out the layers beneath.
  const [display, draft] = [canvas.getContext("bitmaprenderer"), new OffscreenCanvas(1, 1)];
  const context = draft.getContext("2d");

  function redraw() {
    const margin = leaflet.getSize().multiplyBy(PADDING).round();
    const size = leaflet.getSize().add(margin.multiplyBy(2));
    if (!size.x || !size.y) return;
    const corner = leaflet.containerPointToLayerPoint(margin.multiplyBy(-1)).round();
    const density = Math.min(2, devicePixelRatio);
    L.DomUtil.setPosition(canvas, corner);
    for (const each of [canvas, draft]) Object.assign(each, { width: size.x * density, height: size.y * density });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    context.scale(density, density);
    const zoom = leaflet.getZoom();
    const shown = L.bounds(margin, size.subtract(margin));
    draw(context, { zoom, size, shown, scale: 2 ** zoom, origin: corner.add(leaflet.getPixelOrigin()) });
    display.transferFromImageBitmap(draft.transferToImageBitmap());
  }

  leaflet.on("moveend recolour", redraw);
  return { canvas, redraw };
}
