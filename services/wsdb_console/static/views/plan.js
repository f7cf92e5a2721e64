import { address, linkTo } from "../address.js";
import { noiseOffer } from "../advice/channel_noise.js";
import { answerView, limitFeatures } from "../answer.js";
import { downloadChannels } from "../channel_table.js";
import { heightChart } from "../charts.js";
import { parsePlace } from "../coordinates.js";
import { bringIntoView, h, note } from "../dom.js";
import { downloadKml } from "../download.js";
import { field, form, placeField } from "../forms.js";
import { heightAdvice, lowerHeights } from "../height_advice.js";
import { site } from "../map.js";
import { otherJobs } from "../other_jobs.js";
import { asOfValue, pastMomentField, pastNote } from "../past_moment.js";
import { seemsServed } from "../served.js";
import { action, slot } from "../states.js";
import { fromMetres, heightFields, length, toMetres, unitsOf } from "../units.js";
import { place, time, watts } from "../words.js";

const DEVICES = { fixed: "Fixed", mode2: "Portable (Mode II)", narrowband: "Narrowband" };
const HEIGHTS = { m: [3, 10, 20, 30, 50, 75, 100, 150, 200, 300], ft: [10, 30, 60, 100, 150, 250, 325, 500, 750, 1000] };
const USUAL_HEIGHT = { m: 30, ft: 100 };

export default {
  label: "Plan",
  title: "Plan a site",
  purpose: "Which TV channels a radio may use here, at what power, and why.",
  styles: "/console/views/plan.css",
  render({ api, map, query, remember }) {
    const [limits, marker] = [map.layer(), map.layer()];
    const result = slot(note("screen-only", "Click the map, or name a place, to see the spectrum there."), otherJobs());
    const linked = query.lat && query.lon && { lat: Number(query.lat), lon: Number(query.lon), name: query.name };
    const noise = noiseOffer({ api, query, remember });
    let channel = Number(query.channel);
    let isStepOpen = Boolean(linked); // whether the next answer belongs to this step of the history
    let keepsScroll = Boolean(linked); // an answer that nobody asked for outright must not move the form

    function ask({ place: text, device, height: typed, units, gain, as_of: clock }) {
      const where = parsePlace(text);
      const asked = { ...where, device, height: toMetres(typed, units), gain: gain ? Number(gain) : null, as_of: asOfValue(clock) };
      const name = question.elements.place.placeName;
      remember({ ...asked, units, name }, { push: !isStepOpen });
      isStepOpen = false;
      limits.clearLayers();
      marker.clearLayers();
      map.offerLayer(false);
      if (seemsServed(where)) show(where);
      const scrolls = !keepsScroll;
      keepsScroll = false;
      result.load("Working out the channels…", () => answerTo(api, asked, units), (found) => render(found, { ...asked, units, name }))
        .then(() => scrolls && !result.hasAttribute("aria-busy") && bringIntoView(result.querySelector(".figures") ?? result));
    }

    function show(where) {
      site(where).addTo(marker);
      map.reveal(where);
    }

    function render({ answer, findings }, asked) {
      if (!marker.getLayers().length) show(answer);
      const { units } = asked;
      const onChoice = (chosen) => remember({ channel: (channel = chosen) });
      const tryHeight = (metres) => change("height", fromMetres(metres, units));
      const device = asked.device === "narrowband" && asked.device;
      const filing = () => linkTo("filing", { lat: asked.lat, lon: asked.lon, name: asked.name, device, height: asked.height, units, channel });
      return [
        h("p.print-only", describe(asked), h("br"), `As of ${time(answer.at)}`),
        pastNote(answer),
        answerView(answer, {
          api, map, limits, channel, onChoice, units,
          filing: asked.device !== "mode2" && !answer.as_of && filing,
          advice: heightAdvice(findings, units, tryHeight),
          tools: [
            h("button", { type: "button", onclick: () => print() }, "Print"),
            h("button", { type: "button", onclick: () => downloadChannels(`${fileName(asked)}.csv`, asked.name, answer, asked.gain) }, "Save CSV"),
            action("Save KML", () => saveKml(api, answer, asked)),
          ],
        }),
        answer.by_height && [h("h2", "By antenna height"), heightChart(answer, tryHeight, units)],
        !answer.as_of && noise(asked),
        h("p", h("small", `A planning answer, from data version ${answer.data_version} and ${answer.terrain.map((tile) => tile.name).join(", ")}. A device must ask for its own grant.`)),
      ];
    }

    /** An answer never stays under a question that it is not for, but Back returns to it. */
    function forget() {
      limits.clearLayers();
      marker.clearLayers();
      if (address().query.lat) {
        remember({ lat: null, lon: null, name: null }, { push: true });
        isStepOpen = true;
      }
      result.show(note("", "Press Show channels, or Enter, to see the spectrum."));
    }

    function change(name, value) {
      question.elements[name].value = value;
      if (!question.checkValidity()) forget();
      question.requestSubmit();
    }

    const units = unitsOf(query);
    const question = form([
      placeField(linked, { onPlace: () => question.requestSubmit() }),
      h("div.site-terms",
        field("Device", "device", { options: DEVICES, value: query.device }),
        field("Gain (dBi)", "gain", { type: "number", min: -20, max: 40, step: "any", required: false, value: query.gain }),
        heightFields(query.height ?? toMetres(USUAL_HEIGHT[units], units), units)),
      pastMomentField(query.as_of),
    ], "Show channels", ask, action("Copy link", copyLink), h("a.aside", { href: linkTo("filing") }, "Filed plans"));
    question.addEventListener("input", forget);
    question.addEventListener("change", ({ target }) => {
      keepsScroll = target.name !== "place" && question.checkValidity();
      if (keepsScroll) question.requestSubmit();
    });
    map.onPick((where) => change("place", place(where)));
    map.offerLayer(!linked);
    if (linked) queueMicrotask(() => question.requestSubmit());
    else map.showAll();
    return [question, result];
  },
};

async function answerTo(api, asked, units) {
  const usual = HEIGHTS[units].map((each) => toMetres(each, units));
  const heights = asked.device === "mode2" ? null : [...new Set([...usual, asked.height])].sort((a, b) => a - b);
  const answer = await api.get("/v1/channels", { ...asked, heights, outlook: true });
  const rowsAt = async (more) => (await api.get("/v1/channels", { ...asked, heights: more })).by_height;
  return { answer, findings: heights ? await lowerHeights(answer, units, rowsAt) : [] };
}

const fileName = (asked) => `channels ${asked.name ?? `${asked.lat}_${asked.lon}`}`;

const describe = (asked) =>
  [asked.name, place(asked), DEVICES[asked.device], `antenna ${length(asked.height, asked.units)} up`, asked.gain !== null && `${asked.gain} dBi`]
    .filter(Boolean).join(" · ");

/** The site with its powers, and all that limits them. */
async function saveKml(api, answer, asked) {
  const { lat, lon } = answer;
  const zones = await limitFeatures(api, answer);
  const powers = Object.fromEntries(answer.channels.map((each) => [`Channel ${each.channel}`, watts(each.max_eirp_dbm)]));
  const properties = { name: asked.name ?? place(answer), Question: describe(asked), "HAAT (m)": answer.haat_m, "As of": answer.at, Warnings: answer.warnings.join("; "), ...powers };
  downloadKml(`${fileName(asked)}.kml`, [{ geometry: { type: "Point", coordinates: [lon, lat] }, properties }, ...zones]);
}

async function copyLink() {
  try {
    await navigator.clipboard.writeText(location.href);
    return h("small", { role: "status" }, "Copied.");
  } catch {
    return h("small", { role: "status" }, "Copy it from the address bar.");
  }
}
