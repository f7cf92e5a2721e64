import { address, linkTo } from "../address.js";
import { answerView, limitFeatures } from "../answer.js";
import { downloadChannels } from "../channel_table.js";
import { parsePlace } from "../coordinates.js";
import { bringIntoView, fill, h, note } from "../dom.js";
import { downloadGeoJson, downloadKml } from "../download.js";
import { partsOf } from "../fence_files.js";
import { field, form, placeField } from "../forms.js";
import { area } from "../map.js";
import { action, failure, slot } from "../states.js";
import { fromMetres, heightFields, length, toMetres, unitsOf } from "../units.js";
import { count, sentence, time } from "../words.js";
import { mayStore, saveForm, savedCard, savedFences, unsavedFence } from "./fence_store.js";

const HOW = "Choose a file, or click the map at each corner of the fence.";
const SHAPES = { area: "An area", route: "A bus route" };
const LEAST_POINTS = { area: 3, route: 2 };
const [BUS_HEIGHT_M, LEEWAY_M] = [3, 100];
const FIRST_CORNER_PX = 11; // its radius, which is large enough to tap

// A file cannot go in the address, so the last one is kept for Back and for signing in.
let lastFile = null;

export default {
  label: "Fence",
  title: "Geo-fence a mobile device",
  purpose: "The channels that hold everywhere inside a fence, and where the radio may transmit.",
  styles: "/console/views/fence.css",
  render(context) {
    const { api, map, caller } = context;
    const namesFence = ["points", "file", "id"].some((name) => context.query[name]);
    const query = namesFence ? context.query : { ...unsavedFence().read(), ...context.query };
    if ((query.id || query.saved) && !mayStore(caller)) return context.keyForm({ roles: ["operator", "device"] });
    const [outline, limits] = [map.layer(), map.layer()];
    const result = slot(note("", HOW));
    const saved = mayStore(caller) ? savedFences(context) : h("p.screen-only", h("a", { href: linkTo("fence", { saved: 1 }) }, "Sign in to reopen a saved fence"));
    // The fence is one of these: points on the map, a file, or the id of a saved one.
    let points = pointsIn(query.points);
    let file = query.file && query.file === lastFile?.name ? lastFile : null;
    let id = query.id;
    let channel = Number(query.channel);
    let isClosed = false; // once a drawn fence is closed, a click on the map adds no corner

    function remember(changes, options) {
      context.remember(changes, options);
      if (!id) unsavedFence().write({ ...address().query, saved: undefined, map: undefined });
    }

    function start(source) {
      const isLoss = isClosed || Boolean(file || id) || (points.length > 0 && !source.points); // Back undoes it
      ({ points = [], file = null, id = null } = source);
      isClosed = false;
      remember({ points: points.map(({ lat, lon }) => `${lat},${lon}`).join("_"), file: file?.name, part: null, id, channel: null }, { push: isLoss });
      if (!file) question.elements.file.value = "";
      channel = null;
      offerChoices();
      sketch();
    }

    function offerChoices(chosen) {
      const { part, shape, leeway } = question.elements;
      const parts = file?.parts ?? [];
      fill(part, !parts[0]?.isWhole && h("option", { value: "" }, `Choose one of ${parts.length}`),
        parts.map(({ name, isWhole }, index) => h("option", { value: index }, isWhole ? "All of them" : name)));
      if (chosen) part.value = chosen;
      part.closest(".field").hidden = parts.length < 2;
      shape.closest(".field").hidden = Boolean(id);
      leeway.closest(".field").hidden = Boolean(id) || shape.value !== "route";
      addCorners.hidden = !isClosed;
    }

    function sketch() {
      const shape = question.elements.shape.value;
      limits.clearLayers();
      outline.clearLayers();
      (shape === "route" ? L.polyline : L.polygon)(points, { className: `fence ${shape}`, interactive: false }).addTo(outline);
      points.forEach((point) => L.circleMarker(point, { radius: 5, className: "site", interactive: false }).addTo(outline));
      if (points.length && shape === "area" && !isClosed) {
        L.circleMarker(points[0], { radius: FIRST_CORNER_PX, className: "site", bubblingMouseEvents: false })
          .on("click", close).addTo(outline);
      }
      const finish = shape === "area" ? "Add more, or click the first to close the fence." : "Add more, or press Show channels.";
      const next = points.length < LEAST_POINTS[shape] ? `It needs ${LEAST_POINTS[shape]} or more.` : finish;
      const drawing = points.length ? `${count(points.length, shape === "route" ? "point" : "corner")}. ${next}` : HOW;
      result.show(note("", file || id || isClosed ? "Press Show channels, or Enter, to see the channels." : drawing));
    }

    function close() {
      if (!isComplete()) return;
      question.requestSubmit();
      bringIntoView(result);
    }

    /** The body of a request that gives this fence, and a name for it. */
    function drawn({ shape, part }) {
      if (file) {
        const chosen = file.parts.length > 1 ? file.parts[part] : file.parts[0];
        if (!chosen) throw new Error(`the file has ${file.parts.length} districts or routes. Choose yours from the list`);
        return { body: chosen.body(), name: chosen.name };
      }
      if (points.length < LEAST_POINTS[shape]) throw new Error("there is no fence yet. Click three or more corners on the map, or choose a file");
      const line = points.map(({ lat, lon }) => [lon, lat]);
      return { name: "", body: shape === "route" ? { type: "LineString", coordinates: line } : { type: "Polygon", coordinates: [[...line, line[0]]] } };
    }

    function ask(values) {
      const { units, shape, part, leeway } = values;
      const asked = { height: toMetres(values.height, units), outlook: true, show_fence: true };
      const reading = { route_leeway: !id && shape === "route" ? leeway : null };
      const fence = id ? { id } : { ...drawn(values), reading };
      isClosed = points.length > 0;
      addCorners.hidden = !isClosed;
      remember({ height: asked.height, units, shape: !id && shape, part: file && part, leeway: reading.route_leeway });
      const fetch = id
        ? () => Promise.all([api.get("/v1/channels", { ...asked, device: "mobile", fence: id }), api.get(`/v1/fences/${encodeURIComponent(id)}`)])
        : async () => [await api.post("/v1/channels", fence.body, { ...asked, ...reading })];
      result.show();
      result.load("Searching the whole fence. A large one takes a few seconds…", fetch,
        ([answer, stored]) => render(answer, { ...fence, ...stored?.properties }, units));
    }

    function render(answer, fence, units) {
      outline.clearLayers();
      area(answer.fence, "fence").addTo(outline);
      const hasInnerArea = answer.inner_area.coordinates.flat().length > 0;
      if (hasInnerArea) area(answer.inner_area, "inner").addTo(outline);
      map.fit(outline.getBounds());
      const name = fence.name || "fence";
      const feature = { type: "Feature", geometry: answer.fence, properties: { name, ...(fence.id && { id: fence.id }) } };
      const inner = hasInnerArea ? [{ geometry: answer.inner_area, properties: { name: "Where the radio may transmit" } }] : [];
      const button = (label, onclick) => h("button", { type: "button", onclick }, label);
      const tooSmall = answer.warnings.find((text) => !hasInnerArea && text.includes("inside the fence"));
      return [
        tooSmall && note("bad", h("b", "This fence is too small. "), sentence(tooSmall), " The channels below are of use only in a larger one."),
        h("p.print-only", `${name} · antenna ${length(answer.height_m, units)} up · as of ${time(answer.at)}`),
        fence.id ? savedCard(fence, units) : saveForm(context, fence, answer),
        hasInnerArea && note("good", "The radio may transmit in the shaded inner area, which keeps its margin from every edge."),
        answerView({ ...answer, warnings: answer.warnings.filter((text) => text !== tooSmall) }, {
          api, map, limits, channel, units,
          onChoice: (chosen) => remember({ channel: (channel = chosen) }),
          filing: fence.id && hasInnerArea && (() => linkTo("filing", { fence: fence.id, height: answer.height_m, units, channel })),
          tools: [
            button("Print", () => print()),
            button("Save CSV", () => downloadChannels(`channels ${name}.csv`, name, answer, null)),
            button("Save KML", () => downloadKml(`${name}.kml`, [feature])),
            button("Save GeoJSON", () => downloadGeoJson(`${name}.geojson`, feature)),
            action("Save map as KML", async () => downloadKml(`map ${name}.kml`, [feature, ...inner, ...(await limitFeatures(api, answer))])),
          ],
        }),
      ];
    }

    async function open(chosen) {
      start({});
      result.show(note("", "Reading the file…"));
      try {
        lastFile = { name: chosen.name, parts: await partsOf(chosen) };
      } catch (error) {
        return result.show(failure(error));
      }
      question.elements.shape.value = /\.gpx$/i.test(chosen.name) ? "route" : "area";
      start({ file: lastFile });
      if (isComplete()) question.requestSubmit();
      else result.show(note("", `The file has ${lastFile.parts.length} districts or routes. Choose yours from the list.`));
    }

    const isComplete = () => Boolean(id || (file ? file.parts.length === 1 || question.elements.part.value : points.length >= LEAST_POINTS[question.elements.shape.value]));
    const addCorners = h("button", { type: "button", onclick: () => start({ points }) }, "Add corners");
    const question = form([
      field("District or route file", "file", {
        type: "file", required: false, whole: true, accept: ".geojson,.json,.kml,.kmz,.gpx,.zip",
        hint: "GeoJSON, KML, KMZ, GPX or a zipped shapefile, such as the Census Bureau's for your state.",
      }),
      field("Which one", "part", { options: {}, whole: true }),
      field("The fence is", "shape", { options: SHAPES, value: query.shape }),
      field("May stray by (m)", "leeway", { type: "number", min: 0, max: 50_000, step: "any", value: query.leeway ?? LEEWAY_M }),
      heightFields(query.height ?? BUS_HEIGHT_M, unitsOf(query)),
    ], "Show channels", ask,
    h("button", { type: "button", onclick: () => points.length && start({ points: points.slice(0, -1) }) }, "Undo corner"),
    addCorners,
    h("button", { type: "button", onclick: () => start({}) }, "Clear"));

    question.addEventListener("input", ({ target }) => target.name === "file" || sketch());
    question.addEventListener("change", ({ target }) => {
      if (target.name === "file") return target.files[0] && open(target.files[0]);
      offerChoices(question.elements.part.value);
      if ((file || id || isClosed) && isComplete() && question.checkValidity()) question.requestSubmit();
    });
    map.onPick(({ lat, lon }) => {
      const [corner, last] = [{ lat: +lat.toFixed(5), lon: +lon.toFixed(5) }, points.at(-1)];
      // A stray click must not throw away a finished fence, or its answer.
      if (file || id || isClosed || (corner.lat === last?.lat && corner.lon === last.lon)) return;
      start({ points: [...points, corner] });
    });

    function askAtSavedHeight({ properties: { height_m: metres } }) {
      const { height, units } = question.elements;
      height.value = fromMetres(metres ?? BUS_HEIGHT_M, units.value);
      queueMicrotask(() => question.requestSubmit());
    }

    remember(query);
    offerChoices(query.part);
    if (points.length) sketch();
    if (query.file && !file) result.show(note("", `A link cannot carry a file. Choose ${query.file} again, and then save its fence to share it.`));
    if (id && !query.height) result.load("Loading…", () => api.get(`/v1/fences/${encodeURIComponent(id)}`), askAtSavedHeight);
    else if (isComplete()) queueMicrotask(() => question.requestSubmit());
    else map.fit(outline.getBounds());
    return [question, finder(map), result, saved];
  },
};

const pointsIn = (text = "") =>
  text.split("_").map((pair) => pair.split(",").map(Number)).filter(([lat, lon]) => Math.abs(lat) <= 90 && Math.abs(lon) <= 180).map(([lat, lon]) => ({ lat, lon }));

function finder(map) {
  const hint = "Moves the map there, so that you can draw.";
  const own = form([placeField(null, { label: "Find a place", hint, onPlace: () => own.requestSubmit() })], "Go there",
    ({ place }) => map.fit(L.latLngBounds([parsePlace(place)]), 10));
  return h("details.screen-only", h("summary", "Move the map to a town"), own);
}
