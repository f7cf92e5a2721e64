// Changes or removes one of a network's listed sites.

import { confirmed } from "../confirm.js";
import { h } from "../dom.js";
import { field } from "../forms.js";
import { fromMetres, toMetres } from "../units.js";
import { place } from "../words.js";
import { fieldError } from "./network_form.js";
import { noiseField, numberOrNull, optionalField, powerField, SURROUNDINGS } from "./predictions.js";

const ROLES = { customer: "Customer", failed: "Customer that never linked", tower: "Tower" };
const MOST_NAME_CHARACTERS = 100;

/** `save` gets the changed site, or null to remove it. */
export function editSite(site, title, units, save) {
  const role = site.is_tower ? "tower" : site.has_no_link ? "failed" : "customer";
  function remove({ target }) {
    target.closest("dialog").close();
    save(null);
  }
  const fields = [
    field("Name", "name", { required: false, whole: true, maxlength: MOST_NAME_CHARACTERS, value: site.name }),
    field("It is a", "role", { whole: true, options: ROLES, value: role }),
    optionalField(`Height (${units})`, "height", { height: site.height && fromMetres(site.height, units) }, 0),
    field("Surroundings", "surroundings", { options: { "": "As usual", ...SURROUNDINGS }, value: site.surroundings }),
    powerField("Max EIRP (dBm)", "max_eirp_dbm", site),
    noiseField("Noise (dBm)", "noise_dbm", site),
    optionalField("Measured S/N (dB)", "measured_snr_db", site, -30, 100),
    h("p", h("button.plain", { type: "button", onclick: remove }, "Remove this site")),
  ];
  return confirmed({ title, text: `At ${place(site)}. An empty field takes the form's value.`, fields, label: "Save" }, (values) => {
    const [isTower, snr] = [values.role === "tower", numberOrNull(values.measured_snr_db)];
    if (snr !== null && values.role !== "customer") {
      throw fieldError("measured_snr_db", "only a customer that linked has this; empty it");
    }
    save({
      ...site,
      name: values.name || null, is_tower: isTower || null, has_no_link: values.role === "failed" || null,
      height: values.height ? toMetres(values.height, units) : null, surroundings: values.surroundings || null,
      max_eirp_dbm: numberOrNull(values.max_eirp_dbm), noise_dbm: numberOrNull(values.noise_dbm),
      measured_snr_db: snr, measured_dbm: snr === site.measured_snr_db ? site.measured_dbm : null,
      ...(!isTower && { channel: null, excluded_channels: null }),
    });
  });
}
