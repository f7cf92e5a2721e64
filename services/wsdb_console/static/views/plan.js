import { answerView } from "../answer.js";
import { heightChart } from "../charts.js";
import { parsePlace } from "../coordinates.js";
import { h, note } from "../dom.js";
import { field, form, heightField, placeField } from "../forms.js";
import { site } from "../map.js";
import { action, slot } from "../states.js";
import { place } from "../words.js";

const DEVICES = { fixed: "Fixed", mode2: "Portable (Mode II)", narrowband: "Narrowband" };
const HEIGHTS_M = [3, 10, 20, 30, 50, 75, 100, 150, 200, 300];

export default {
  label: "Plan",
  title: "Plan a site",
  purpose: "Which TV channels a radio may use here, at what power, and why.",
  render({ api, map, query, remember }) {
    const [limits, marker] = [map.layer(), map.layer()];
    const result = slot(note("", "Click the map, or paste coordinates, to see the spectrum there."));
    let channel = Number(query.channel);

    function ask({ place: text, device, height }) {
      const where = parsePlace(text);
      limits.clearLayers();
      marker.clearLayers();
      site(where).addTo(marker);
      map.reveal(where);
      remember({ lat: +where.lat.toFixed(7), lon: +where.lon.toFixed(7), device, height });
      const heights = device === "mode2" ? null : [...new Set([...HEIGHTS_M, Number(height)])].sort((a, b) => a - b);
      result.load("Working out the channels…", () => api.get("/v1/channels", { ...where, device, height, heights, outlook: true }), render);
    }

    function render(answer) {
      const onChoice = (chosen) => remember({ channel: (channel = chosen) });
      return [
        answerView(answer, { api, map, limits, channel, onChoice }),
        answer.by_height && [h("h2", "By antenna height"), heightChart(answer, (metres) => change("height", metres))],
        h("p", h("small", `A planning answer, from data version ${answer.data_version} and ${answer.terrain.map((tile) => tile.name).join(", ")}. A device must ask for its own grant.`)),
      ];
    }

    /** An answer never stays under a question that it is not for. */
    function forget() {
      limits.clearLayers();
      marker.clearLayers();
      remember({ lat: null, lon: null });
      result.show(note("", "Press Show channels, or Enter, to see the spectrum."));
    }

    function change(name, value) {
      question.elements[name].value = value;
      if (!question.checkValidity()) forget();
      question.requestSubmit();
    }

    const question = form([
      placeField(query.lat && query.lon && `${query.lat}, ${query.lon}`),
      field("Device", "device", { options: DEVICES, value: query.device }),
      heightField(query.height ?? 30),
    ], "Show channels", ask, action("Copy link", copyLink));
    question.addEventListener("input", forget);
    question.addEventListener("change", ({ target }) => target.name !== "place" && question.checkValidity() && question.requestSubmit());
    map.onPick((where) => change("place", place(where)));
    if (question.elements.place.value) queueMicrotask(() => question.requestSubmit());
    return [question, result];
  },
};

async function copyLink() {
  try {
    await navigator.clipboard.writeText(location.href);
    return h("small", { role: "status" }, "Copied.");
  } catch {
    return h("small", { role: "status" }, "Copy it from the address bar.");
  }
}
