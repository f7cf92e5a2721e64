// The fields that describe a network, and the request that they make.

import { parsePlace } from "../coordinates.js";
import { h } from "../dom.js";
import { field, placeField } from "../forms.js";
import { RULES } from "../rules.js";
import { fromMetres, toMetres } from "../units.js";
import { foldedFields, heightsField, noiseField, numberOrNull, optionalField, radioFields, surroundingsField, USUAL_HEIGHTS } from "./predictions.js";

const { low_vhf: [LOW_VHF], high_vhf: [HIGH_VHF], uhf: UHF } = RULES.band_channels;
const TUNING = { [LOW_VHF]: "All VHF and UHF", [HIGH_VHF]: "High VHF and UHF", [UHF[0]]: "UHF only" };
const HIGHEST_CHANNEL = 51; // an old survey may have been on one that has since left TV
const TOWER_HINT = "A town, ZIP code or coordinates, or click the map. Leave it empty if your list has the towers.";

const channelField = (label, name, query) => optionalField(label, name, query, LOW_VHF, HIGHEST_CHANNEL, { step: 1 });

/** An error that `form` shows beside a field. */
export const fieldError = (name, detail) => Object.assign(new Error(detail), { errors: [{ field: name, detail }] });

export const networkFields = (query, customers) => [
  placeField(query.lat && query.lon ? { lat: +query.lat, lon: +query.lon, name: query.name } : null, { label: "Tower", required: false, hint: TOWER_HINT }),
  heightsField(["Tower antenna", "Customer antennas"], query),
  customers.element,
  surroundingsField("Surroundings", "surroundings", query),
  field("The radios tune", "lowest_channel", { options: TUNING, value: query.lowest_channel }),
  radioFields(query, ["Tower", "Customer"]),
  foldedFields("Channels to pin or exclude", Boolean(query.pin || query.excluded),
    channelField("Pin the tower to channel", "pin", query),
    field("Exclude channels", "excluded", { required: false, placeholder: "14, 20-22", value: query.excluded })),
  foldedFields("Noise and survey", Boolean(query.noise_dbm || query.to_noise_dbm || query.survey_channel),
    noiseField("Tower noise (dBm)", "noise_dbm", query),
    noiseField("Customer noise (dBm)", "to_noise_dbm", query),
    channelField("Measured on channel", "survey_channel", query),
    h("small", "For a survey, give the list a column titled Measured SNR, with “no link” where there was none. Or click a customer.")),
];

/**
 * Makes a change of units convert every height that has been planned, so that the plan stays the
 * same. A number that has just been typed is kept, as one who typed it expects, and a default
 * that has not been used becomes the new units' own.
 */
export function convertWithUnits(form, customers) {
  const { height, to_height: toHeight, units } = form.elements;
  const typed = new Set();
  let [before, isPlanned] = [units.value, false];
  for (const input of [height, toHeight]) input.addEventListener("input", () => typed.add(input));
  units.addEventListener("input", () => {
    [height, toHeight].forEach((input, end) => {
      if (!input.value || typed.has(input)) return;
      const isDefault = !isPlanned && +input.value === USUAL_HEIGHTS[before][end];
      input.value = isDefault ? USUAL_HEIGHTS[units.value][end] : fromMetres(toMetres(input.value, before), units.value);
    });
    customers.changeUnits();
  });
  units.addEventListener("change", () => (before = units.value));
  form.addEventListener("sent", () => {
    isPlanned = true;
    typed.clear();
    customers.settle();
  });
}

/** The body of the request. `values` are the form's, with heights in metres. The form's own tower comes first. */
export function networkRequest(values, place, name, listed) {
  const usual = (prefix) => ({
    height: values[`${prefix}height`], gain: +values[`${prefix}gain`], surroundings: values.surroundings,
    max_eirp_dbm: numberOrNull(values[`${prefix}max_eirp_dbm`]), noise_dbm: numberOrNull(values[`${prefix}noise_dbm`]),
  });
  const given = (site) => Object.fromEntries(Object.entries(site).filter(([, value]) => value !== null && value !== undefined));
  if (values.pin && !place) throw fieldError("pin", "this is for the tower above. Pin a listed tower in the plan, or in a column titled Channel");
  const own = place ? [{ name, ...parsePlace(place), is_tower: true, channel: numberOrNull(values.pin) }] : [];
  return {
    sites: [...own, ...listed].map((site) => given({ ...usual(site.is_tower ? "" : "to_"), ...given(site), channel: site.is_tower ? site.channel : null })),
    sensitivity: +values.sensitivity,
    lowest_channel: +values.lowest_channel,
    excluded_channels: channelsIn(values.excluded),
    survey_channel: numberOrNull(values.survey_channel),
  };
}

function channelsIn(text) {
  const channels = (text.replace(/\s*[-–]\s*/g, "-").match(/[^\s,;]+/g) ?? []).flatMap((part) => {
    const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(part) ?? [];
    if (!(LOW_VHF <= +first && +first <= +last && +last <= HIGHEST_CHANNEL)) throw fieldError("excluded", `“${part}” is not a TV channel, or a range such as 20-22`);
    return Array.from({ length: last - first + 1 }, (_, step) => +first + step);
  });
  return [...new Set(channels)];
}
