// Paints H3 cells on the map. The whole country is some 40,000 of them.

import { nationalLand } from "./base_map.js";
import { canvasLayer, colour, projected, trace, traceAll, worldPoint } from "./canvas_layer.js";
import { h } from "./dom.js";
import { leaflet } from "./map.js";
import { servedRings } from "./served.js";

const MOST_OUTLINES = 150_000;
const outlines = new Map();
let [loading, landRings] = [null, []];

/** H3's library is large, so it is loaded only for this layer. */
export const loadCellGeometry = () => (loading ??= Promise.all([
  nationalLand.then((rings) => (landRings = rings)),
  new Promise((onload, reject) => {
    const onerror = () => reject(new Error("the layer's script did not load"));
    document.head.append(h("script", { src: "/console/vendor/h3-js/h3-js.umd.js", onload, onerror }));
  }),
]).catch((error) => {
  loading = null;
  throw error;
}));

export const cellAt = ({ lat, lng }, resolution) => h3.latLngToCell(lat, lng, resolution);

function outlineOf(cell) {
  if (!outlines.has(cell)) {
    if (outlines.size >= MOST_OUTLINES) outlines.clear();
    const corners = h3.cellToBoundary(cell);
    const nearFirst = (lon) => lon - 360 * Math.round((lon - corners[0][1]) / 360);
    outlines.set(cell, corners.map(([lat, lon]) => worldPoint(lat, nearFirst(lon))));
  }
  return outlines.get(cell);
}

/** The colour at a share, from 0 to 1, of the ramp that the legend shows. Null is the colour of none. */
export function rampColour(share) {
  if (share === null) return "var(--cell-none)";
  const [from, to, part] = share < 0.5 ? ["few", "some", 2 * share] : ["some", "many", 2 * share - 1];
  return `color-mix(in oklab, var(--cell-${to}) ${Math.round(100 * part)}%, var(--cell-${from}))`;
}

/** Gives a function that takes the cells to show, and a share for each, as for `rampColour`. */
export function cellPainter() {
  let byShare = new Map();

  function draw(context, view) {
    const { scale, origin, size } = view;
    context.globalCompositeOperation = "lighter"; // so that two half-covered pixels leave no seam
    for (const [share, rings] of byShare) {
      context.fillStyle = rampColour(share).replace(/var\(--([\w-]+)\)/g, (_, name) => colour(name));
      for (const ring of rings) {
        const [x, y] = [ring[0].x * scale - origin.x, ring[0].y * scale - origin.y];
        const reach = 3 * scale * ring[0].distanceTo(ring[1]);
        if (x < -reach || y < -reach || x > size.x + reach || y > size.y + reach) continue;
        context.beginPath();
        trace(context, view, ring);
        context.fill();
      }
    }
    context.globalCompositeOperation = "destination-in";
    for (const rings of byShare.size ? [landRings, projected(servedRings())] : []) {
      traceAll(context, view, rings);
      context.fill("evenodd");
    }
  }

  const { redraw } = canvasLayer(leaflet, "cells", draw);
  return (cells, shareAt) => {
    byShare = new Map();
    for (const [index, cell] of cells.entries()) {
      const share = shareAt(index);
      if (!byShare.has(share)) byShare.set(share, []);
      byShare.get(share).push(outlineOf(cell));
    }
    redraw();
  };
}
