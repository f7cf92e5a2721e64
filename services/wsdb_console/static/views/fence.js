import { answerView } from "../answer.js";
import { h, note } from "../dom.js";
import { field, form, heightField } from "../forms.js";
import { area } from "../map.js";
import { slot } from "../states.js";
import { count } from "../words.js";

const MOST_FILE_BYTES = 1 << 20;
const HOW = "Click the map at each corner of the fence, or choose a file.";

export default {
  label: "Fence",
  title: "Geo-fence a mobile device",
  purpose: "The channels that hold everywhere inside a fence, and where the radio may transmit.",
  render({ api, map }) {
    const [outline, limits] = [map.layer(), map.layer()];
    const result = slot(note("", HOW));
    let corners = [];

    function redraw(drawn) {
      corners = drawn;
      question.elements.file.value = "";
      limits.clearLayers();
      outline.clearLayers();
      L.polygon(corners, { className: "fence", interactive: false }).addTo(outline);
      corners.forEach((corner) => L.circleMarker(corner, { radius: 5, className: "site", interactive: false }).addTo(outline));
      const next = corners.length < 3 ? "A fence needs three or more." : "Add more, or press Show channels.";
      result.show(note("", corners.length ? `${count(corners.length, "corner")}. ${next}` : HOW));
    }

    function ask({ height }) {
      const [file] = question.elements.file.files;
      if (file?.size > MOST_FILE_BYTES) throw new Error("the file is over 1 MiB. Simplify its outline and try again");
      if (!file && corners.length < 3) throw new Error("there is no fence yet. Click three or more corners on the map, or choose a file");
      const ring = [...corners, ...corners.slice(0, 1)].map(({ lat, lon }) => [lon, lat]);
      const fence = file ?? { type: "Polygon", coordinates: [ring] };
      result.show();
      result.load("Searching the whole fence. A large one takes a few seconds…",
        () => api.post("/v1/channels", fence, { height, outlook: true, show_fence: true }), render);
    }

    function render(answer) {
      outline.clearLayers();
      area(answer.fence, "fence").addTo(outline);
      const hasInnerArea = answer.inner_area.coordinates.flat().length > 0;
      if (hasInnerArea) area(answer.inner_area, "inner").addTo(outline);
      map.fit(outline.getBounds());
      return [
        hasInnerArea && note("good", "The radio may transmit in the shaded inner area, which keeps its margin from every edge."),
        answerView(answer, { api, map, limits }),
      ];
    }

    const button = (label, onclick) => h("button", { type: "button", onclick }, label);
    const question = form([
      field("GeoJSON, KML, KMZ, GPX or a zipped shapefile", "file", { type: "file", required: false, accept: ".geojson,.json,.kml,.kmz,.gpx,.zip" }),
      heightField(3),
    ], "Show channels", ask, button("Undo corner", () => redraw(corners.slice(0, -1))), button("Clear", () => redraw([])));
    question.elements.file.addEventListener("change", () => {
      corners = [];
      outline.clearLayers();
      limits.clearLayers();
      question.requestSubmit();
    });
    question.elements.height.addEventListener("input", () => {
      limits.clearLayers();
      result.show(note("", "Press Show channels, or Enter, to see the channels at this height."));
    });
    map.onPick((corner) => redraw([...corners, corner]));
    return [question, result];
  },
};
