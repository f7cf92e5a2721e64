import { parsePlace } from "../coordinates.js";
import { h, note } from "../dom.js";
import { downloadCsv } from "../download.js";
import { keepDraft } from "../drafts.js";
import { channelLosses, deviceLosses, forecastView, lossWords } from "../forecast.js";
import { field, form, placeField } from "../forms.js";
import { area, site } from "../map.js";
import { slot } from "../states.js";
import { place, sentence, time } from "../words.js";

const FIGURES = ["lat", "lon", "channel", "erp_kw", "height_m"];

export default {
  label: "What if",
  title: "What if a station moves?",
  purpose: "What your devices would lose if a TV station moved, changed or was built. Nothing is stored.",
  roles: ["operator"],
  isWide: true,
  render({ api, map, query, remember, caller }) {
    const [layer, waiting] = [map.layer(), slot()];
    const result = slot(note("screen-only", "For a station on record, give its call sign and only what changes. For a new one, give all but the call sign."));
    const byAccount = caller.role === "admin";
    let isAsLinked = FIGURES.some((name) => query[name]);

    async function ask({ callsign, place: where, ...given }) {
      const all = { ...given, ...(where && parsePlace(where)) };
      const asked = { callsign: callsign || null, ...Object.fromEntries(FIGURES.map((name) => [name, (all[name] ?? "") === "" ? null : Number(all[name])])) };
      remember(asked, { push: !isAsLinked });
      isAsLinked = false;
      layer.clearLayers();
      result.show(note("", "Working out the losses…"));
      try {
        result.show(render(await api.post("/v1/what-if", asked)));
      } catch (error) {
        result.show();
        throw error;
      }
    }

    function render(found) {
      const devices = found.accounts.flatMap(({ account, devices: own }) => own.map((each) => ({ ...each, account })));
      if (found.contour) area(found.contour, "protected").addTo(layer);
      for (const each of devices) site(each, `${each.serial}: ${channelLosses(each)}`, each.is_left_with_nothing).addTo(layer);
      map.fit(layer.getBounds());
      return [
        h("h2", "If this happened"),
        h("p", found.change),
        found.warnings.filter((text) => !text.startsWith("DEMO")).map((text) => note("warn", sentence(text))),
        forecastView(found, { byAccount }),
        devices.length > 0 && h("p", h("button", { type: "button", onclick: () => save(devices) }, `Save ${devices.length < found.devices_losing ? `the worst ${devices.length.toLocaleString()} as ` : ""}CSV`)),
        h("p", h("small", `It covers the devices that hold a grant now, and starts from data version ${found.data_version}.`)),
      ];
    }

    const linked = query.lat && query.lon && { lat: Number(query.lat), lon: Number(query.lon) };
    const number = (label, name, limits) => field(label, name, { type: "number", step: "any", required: false, value: query[name], ...limits });
    const question = form([
      placeField(linked, { label: "Its new site", required: false }),
      field("Call sign", "callsign", { required: false, value: query.callsign, hint: "Leave it empty for a new station." }),
      number("Channel", "channel", { min: 2, max: 36, step: 1 }),
      number("ERP (kW)", "erp_kw", { min: 0, max: 5000 }),
      number("Height above ground (m)", "height_m", { min: 0, max: 650 }),
    ], "Show the losses", ask);
    question.addEventListener("input", () => { layer.clearLayers(); result.show(); });
    map.onPick((where) => {
      question.elements.place.value = place(where);
      question.elements.place.dispatchEvent(new Event("input", { bubbles: true }));
      site(where).addTo(layer);
    });
    if (isAsLinked) queueMicrotask(() => question.requestSubmit());
    waiting.load("Loading…", () => api.get("/v1/waiting-changes"), (changes) => changes.map((each) => waitingChange(each, byAccount)));
    return [waiting, keepDraft(question, "what-if", { outlastsSending: true }), result];
  },
};

const waitingChange = (change, byAccount) => note("warn",
  h("p", h("b", "A change is waiting for the administrator. "), byAccount && `For ${change.account}: `, lossWords(change)),
  h("details", h("summary", `The devices, as previewed after ${time(change.since)}`), deviceLosses(change)));

const save = (devices) => downloadCsv("what-if.csv", devices.flatMap((device) => device.losses.map((loss) => ({ ...device, ...loss }))),
  Object.fromEntries(["account", "fcc_id", "serial", "lat", "lon", "channel", "granted_dbm", "remaining_dbm", "is_left_with_nothing"].map((name) => [name, (row) => row[name]])));
