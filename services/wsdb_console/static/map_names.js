// The names on the map: contours first, then regions and towns by size, as many as have room.

import { canvasLayer, colour, worldPoint } from "./canvas_layer.js";

const CONTOUR = { font: "700 12px", ink: "protected-ink", gap: 2 };
const REGION = { font: "600 10px", ink: "region", gap: 8, spacing: "1.5px" };
// Each with its least population, and the least zoom at which it is named.
const TOWNS = [
  { population: 400_000, zoom: 0, font: "600 12px", dot: 2.6 },
  { population: 190_000, zoom: 4, font: "11.5px", dot: 2.2 },
  { population: 70_000, zoom: 5, font: "11.5px", dot: 2.2 },
  { population: 20_000, zoom: 5.75, font: "11.5px", dot: 2 },
  { population: 3000, zoom: 6.5, font: "11px", dot: 1.8 },
  { population: 500, zoom: 7.5, font: "10.5px", dot: 1.5 },
  { population: 0, zoom: 8.5, font: "10.5px", dot: 1.5 },
].map((size) => ({ ...size, ink: "place", gap: 6 }));
export const COUNTY_NAME_ZOOM = 9;
const LINE_PX = 14;
const MARKER_PX = 9;
const SUBURB_PX = 26; // a town this near to a larger one that is named goes unnamed
const ABROAD = ["Canada", "Mexico"];
const WEIGHT_ABROAD = 0.2; // of a town's population, so that those in the area served come first

export function nameLayer(leaflet) {
  const contours = new Map();
  let [towns, regions, frame] = [[], [], null];

  function draw(context, view) {
    const labels = labeller(context, view);
    const at = ({ x, y }) => L.point(x * view.scale - view.origin.x, y * view.scale - view.origin.y);
    leaflet.eachLayer((layer) => {
      if (layer instanceof L.CircleMarker && layer.options.className?.includes("site")) {
        labels.keepClear(at(worldPoint(layer.getLatLng().lat, layer.getLatLng().lng)));
      }
    });
    for (const { text, points } of contours.values()) {
      points.map((corner) => at(corner).subtract([0, LINE_PX / 2 + 2])).some((point) => labels.isInSight(point, text, CONTOUR) && labels.place(point, text, CONTOUR));
    }
    const name = (wanted) => {
      for (const town of towns) if (view.zoom >= town.size.zoom && wanted(town.size)) labels.place(at(town.point), town.name, town.size);
    };
    // A county matters less than its towns, and a state or country more than most.
    const isFirst = (size) => size === TOWNS[0] || view.zoom >= COUNTY_NAME_ZOOM;
    name(isFirst);
    for (const { point, text, zooms: [least, most] } of regions) {
      if (least <= view.zoom && view.zoom < most) labels.place(at(point), text.toUpperCase(), REGION);
    }
    name((size) => !isFirst(size));
    canvas.setAttribute("aria-description", `Named on the map: ${labels.inSight.join(", ")}`);
  }

  const { canvas, redraw } = canvasLayer(leaflet, "names", draw);
  const redrawSoon = () => (frame ??= requestAnimationFrame(() => { frame = null; redraw(); }));
  leaflet.on("layeradd layerremove", redrawSoon);

  return {
    /** `table` is the server's list of towns. Each region has a `text`, a `point` and `zooms`. */
    show(table, ownRegions) {
      towns = table.split("\n").filter(Boolean).map((line) => {
        const [name, region, lat, lon, population] = line.split("\t");
        const weight = population * (ABROAD.includes(region) ? WEIGHT_ABROAD : 1);
        return { name, weight, point: worldPoint(+lat, +lon), size: TOWNS.find((size) => weight >= size.population) };
      }).sort((one, other) => other.weight - one.weight);
      regions = ownRegions;
      redraw();
    },
    label(layer, text) {
      const points = cornersOf(layer).map(({ lat, lng }) => worldPoint(lat, lng)).sort((one, other) => one.y - other.y);
      const add = () => contours.set(layer, { text, points });
      if (leaflet.hasLayer(layer)) add();
      redrawSoon();
      return layer.on({ add, remove: () => contours.delete(layer) });
    },
  };
}

function cornersOf(layer) {
  const centre = layer.getLatLng?.();
  if (layer instanceof L.Circle) return [L.latLng(centre.toBounds(2 * layer.getRadius()).getNorth(), centre.lng), centre];
  return layer.getLayers?.().flatMap(cornersOf) ?? layer.getLatLngs?.().flat(2) ?? [centre];
}

/** Writes each label that overlaps none before it. One with a `dot` goes beside that dot. */
function labeller(context, { size, shown }) {
  const [taken, markers, dots, inSight] = [[], [], [], []];
  const inks = Object.fromEntries(["halo", "place", "region", "protected-ink"].map((name) => [name, colour(name)]));
  const isFree = (box) => ![...markers, ...taken].some((other) => other.overlaps(box));
  const isUnder = (boxes, point) => boxes.some((box) => box.contains(point));
  Object.assign(context, { textBaseline: "middle", lineJoin: "round", lineWidth: 3, strokeStyle: inks.halo });

  function widthOf(text, { font, spacing = "0px" }) {
    Object.assign(context, { font: `${font} system-ui, sans-serif`, letterSpacing: spacing });
    return context.measureText(text).width;
  }
  const boxOf = (left, y, width, gap) => L.bounds([left - gap, y - LINE_PX / 2 - gap / 2], [left + width + gap, y + LINE_PX / 2 + gap / 2]);

  function place({ x, y }, text, style) {
    if (x < 0 || y < 0 || x > size.x || y > size.y) return false;
    const { dot, gap } = style;
    const point = L.point(x, y);
    if (dot && (isUnder(taken, point) || dots.some((other) => other.distanceTo(point) < SUBURB_PX))) return false;
    const [width, isShown] = [widthOf(text, style), shown.contains(point)];
    const beside = (px) => [[x + px, y], [x - px - width, y]];
    const centred = (down) => [x - width / 2, y + down];
    const choices = dot ? [...beside(isUnder(markers, point) ? 2 * MARKER_PX : dot + 3), centred(-LINE_PX), centred(LINE_PX)] : [centred(0)];
    const fits = (box) => isFree(box) && (!isShown || shown.contains(box));
    const [left, middle] = choices.find((choice) => fits(boxOf(...choice, width, 0))) ?? [];
    if (left === undefined) return false;
    taken.push(boxOf(left, middle, width, gap).extend(point));
    context.fillStyle = inks[style.ink];
    context.strokeText(text, left, middle);
    context.fillText(text, left, middle);
    if (dot) {
      dots.push(point);
      context.beginPath();
      context.arc(x, y, dot, 0, 2 * Math.PI);
      if (!isUnder(markers, point)) context.fill();
    }
    if (isShown) inSight.push(text);
    return true;
  }

  return {
    place,
    inSight,
    keepClear: ({ x, y }) => markers.push(L.bounds([x - MARKER_PX, y - MARKER_PX], [x + MARKER_PX, y + MARKER_PX])),
    isInSight: ({ x, y }, text, style) => shown.contains(boxOf(x - widthOf(text, style) / 2, y, widthOf(text, style), 10)),
  };
}
