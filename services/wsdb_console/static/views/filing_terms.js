// The terms of a plan that is being filed or changed. They are kept in the address.

import { figures, fill, h, note } from "../dom.js";
import { field } from "../forms.js";
import { site } from "../map.js";
import { exactPlaceField } from "../place_field.js";
import { RULES } from "../rules.js";
import { slot } from "../states.js";
import { heightFields, length, toMetres, unitsOf } from "../units.js";
import { count, place, sentence, watts } from "../words.js";

const DEVICES = { fixed: "Fixed", narrowband: "Narrowband" };
const USUAL_HEIGHT_M = 30;

export const NARROWBAND_POWERS = "It is narrowband, so each power is that of all a channel's 100 kHz slots together.";
export const channelsInWords = (channels) => `channel${channels.length > 1 ? "s" : ""} ${channels.join(", ")}`;

/**
 * `filed` has the terms that these replace, if any. `onChange` hears of each new set of terms, as
 * the API takes them. `chosen` resolves to the newest, or to null if there is nothing to file.
 */
export function termsFields({ api, map, query, remember }, filed, onChange) {
  const [{ fence }, choices, marker] = [query, slot(), map.layer()];
  const wanted = new Set((query.channel?.split(",") ?? Object.keys(filed?.asked_dbm ?? {})).map(Number));
  let where = fence || query.name ? null : { lat: Number(query.lat), lon: Number(query.lon) };
  let heightM = Number(query.height ?? filed?.height_m ?? USUAL_HEIGHT_M);
  let mostDbm = Number(query.power ?? Math.max(...(filed ? Object.values(filed.asked_dbm) : RULES.power_steps_dbm)));
  let [terms, loading] = [null, null];

  function load() {
    const device = fence ? "mobile" : element.elements.device.value;
    terms = null;
    marker.clearLayers();
    if (where) site(where).addTo(marker);
    if (!fence && !where) return choices.show(note("", "Mark the antenna's exact place, to see its channels."));
    if (!element.elements.height.checkValidity()) return choices.show(note("", "Give the antenna's height, to see its channels."));
    remember({ ...where, name: null, height: heightM, units: element.elements.units.value, device: !fence && device });
    const asked = { ...where, fence, device, height: heightM, uncertainty: filed?.uncertainty_m };
    loading = choices.load("Working out the channels…", () => api.get("/v1/channels/plan-preview", asked), (preview) => render(preview, device));
  }

  function render(preview, device) {
    const { channels: open, power_steps_dbm: steps } = preview;
    const summary = [
      figures({ HAAT: length(preview.haat_m, element.elements.units.value, 0), "Channels open": open.length }),
      preview.warnings.map((text) => note("warn", sentence(text))),
      !preview.needs_notice && note("good", `This is not above ${RULES.notice_haat_m} m HAAT, so it needs no ${filed ? "notice" : "plan"}.`),
    ];
    if (!preview.needs_notice && !filed) return summary;
    if (!open.length) return [summary, note("warn", "No channel is open at this height, so there is nothing to file. Try a lower antenna.")];

    const isNarrowband = device === "narrowband";
    const power = () => (isNarrowband ? steps[0] : Math.max(steps[0], Math.min(mostDbm, steps.at(-1))));
    const options = Object.fromEntries([...steps, power()].map((dbm) => [dbm, `${watts(dbm)} · ${dbm} dBm`]));
    const powerField = field("Highest EIRP", "power", { options, value: power(), whole: true, hint: "A channel that allows less is filed at its own limit, which is shown below." });
    const boxes = open.map(({ channel }) => h("input", { type: "checkbox", value: channel, onchange: ({ target }) => tick([channel], target.checked) }));
    const [limits, toTell] = [open.map(() => h("small")), h("div", { "aria-live": "polite" })];
    const every = h("button", { type: "button", onclick: () => tick(open.map((each) => each.channel), !boxes.every((box) => box.checked)) });

    function tick(channels, isWanted) {
      channels.forEach((channel) => (isWanted ? wanted.add(channel) : wanted.delete(channel)));
      remember({ channel: [...wanted].join() });
      update();
    }

    function update() {
      const chosen = open.filter(({ channel }) => wanted.has(channel));
      const closed = [...wanted].filter((channel) => channel && !open.some((each) => each.channel === channel));
      open.forEach(({ channel, max_eirp_dbm: dbm }, index) => {
        boxes[index].checked = wanted.has(channel);
        fill(limits[index], watts(Math.min(dbm, power())));
      });
      fill(every, chosen.length < open.length ? "Tick all" : "Untick all");
      fill(toTell,
        closed.length > 0 && note("warn", `At this place and height, ${channelsInWords(closed)} cannot be used, and will be left out.`),
        preview.needs_notice && h("p.to-tell", stationsInWords(chosen, steps.find((dbm) => dbm >= power()))));
      terms = {
        ...(fence ? { fence_id: fence } : where),
        height_m: preview.height_m,
        uncertainty_m: filed?.uncertainty_m,
        is_narrowband: isNarrowband,
        max_eirp_dbm: power(),
        channels: chosen.map((each) => each.channel),
      };
      onChange?.(terms);
    }

    powerField.addEventListener("change", ({ target }) => {
      remember({ power: (mostDbm = Number(target.value)) });
      update();
    });
    update();
    return [
      summary,
      isNarrowband ? h("p.soft", NARROWBAND_POWERS) : powerField,
      h("fieldset.channel-choice", h("legend", "Channels to use"),
        open.map(({ channel }, index) => h("label", boxes[index], h("span", h("b", channel), " ", limits[index])))),
      h("p", every),
      toTell,
    ];
  }

  const onPlace = (exact) => {
    where = exact && { lat: exact.lat, lon: exact.lon };
    load();
  };
  const heights = heightFields(heightM, unitsOf(query));
  const element = h("form.plan-terms", { onsubmit: (event) => event.preventDefault() },
    fence && h("p", "A mobile device, within the fence on the map."),
    where && h("p", `A site at ${place(where)}.`),
    !fence && !where && exactPlaceField({ lat: Number(query.lat), lon: Number(query.lon), name: query.name }, { map, label: "Where the antenna is", onPlace }),
    !fence && field("Device", "device", { options: DEVICES, value: query.device ?? (filed?.is_narrowband ? "narrowband" : "fixed"), whole: true }),
    heights,
    choices);
  element.elements.device?.addEventListener("change", load);
  heights.addEventListener("change", () => {
    heightM = toMetres(element.elements.height.value, element.elements.units.value);
    load();
  });
  load();
  return { element, chosen: async () => (await loading, terms) };
}

/** A power between two steps keeps the separations of the higher, which is `stepDbm`. */
function stationsInWords(chosen, stepDbm) {
  if (!chosen.length) return "The fewer the channels and the lower the power, the fewer the stations to tell.";
  const owed = chosen.flatMap((each) => each.notify).filter((each) => each.from_dbm <= stepDbm);
  const names = [...new Set(owed.map((each) => each.callsign))].sort();
  return names.length ? `These terms need notice to ${count(names.length, "station")}: ${names.join(", ")}.` : "No station is near enough to be told, but the wait still applies.";
}
