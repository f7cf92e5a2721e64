// Asks how many people have a channel, under one set of rules or two.

import { predictionSlot } from "../advice/predictions.js";
import { h, note } from "../dom.js";
import { draft, keepDraft } from "../drafts.js";
import { field, form } from "../forms.js";
import { RULES } from "../rules.js";
import { countyMap } from "../study/county_map.js";
import { studyResult } from "../study/result.js";
import { heightFields, toMetres, unitsOf } from "../units.js";
import { BANDS, watts } from "../words.js";

const OWN = "own";
const USUAL = { height: 30, min_eirp: 36 };
const MOST_FILE_BYTES = 50_000;
const DEVICES = { fixed: "Fixed", mode2: "Portable (Mode II)", narrowband: "Narrowband" };
const EXAMPLE = `amends = "${RULES.name}"\n\n[power]\nfixed_dbm = 40\n`;

export default {
  label: "Study",
  title: "Study who can be served",
  purpose: "How many people have a channel for a given radio, by county, and how other rules would change that.",
  styles: "/console/study/study.css",
  render({ api, map, query, remember, signal }) {
    const counties = countyMap(map, signal);
    const result = predictionSlot(signal, note("", "Choose an area and a radio. The whole country takes up to half a minute."));
    const ruleSets = Object.fromEntries(RULES.rule_sets.map((name) => [name, name]));
    const powers = Object.fromEntries(RULES.power_steps_dbm.map((dbm) => [dbm, `${dbm} dBm (${watts(dbm)})`]));
    if (Number.isFinite(+query.min_eirp)) powers[+query.min_eirp] ??= `${+query.min_eirp} dBm`;
    const own = parameterField();
    let isAsLinked = Boolean(query.min_eirp);

    function study({ parameters, units, ...typed }) {
      const asked = { ...typed, height: toMetres(typed.height, units) };
      remember({ ...asked, units }, { push: !isAsLinked });
      isAsLinked = false;
      const rulesOf = (name) => (name === OWN ? { name: "my rules", text: parameters } : name);
      const given = Object.entries({ ...asked, rules: rulesOf(asked.rules), against: rulesOf(asked.against) });
      const body = Object.fromEntries(given.filter(([, value]) => value !== ""));
      const fileOf = async (format) => (await api.open("POST", "/v1/studies", { body, query: { format } })).blob();
      counties.clear();
      result.predict(
        (client, onProgress) => client.watch("POST", "/v1/studies", { body }, onProgress),
        (answer) => studyResult(answer, { counties, units, fileOf, onState, shading: query.shading, remember }));
    }

    function onState(state) {
      question.elements.state.value = state;
      question.requestSubmit();
    }

    function onChange({ target }) {
      const { rules, against, county, device, min_eirp: power } = question.elements;
      own.hidden = ![rules.value, against.value].includes(OWN);
      if (target?.name === "state" && target.matches(":focus")) county.value = "";
      // These radios never have more than the lowest steps, so the usual power would serve nobody.
      if (target === device && device.value !== "fixed") power.value = RULES.power_steps_dbm[0];
    }

    const question = keepDraft(form([
      field("State", "state", { options: { "": "Every state", ...RULES.regions }, value: query.state }),
      field("County", "county", { required: false, value: query.county, placeholder: "Every county", maxlength: 200 }),
      field("Radio", "device", { options: DEVICES, value: query.device }),
      field("Band", "band", { options: { all: "VHF and UHF", vhf: "VHF", ...BANDS }, value: query.band }),
      heightFields(query.height ?? USUAL.height, unitsOf(query)),
      field("A channel of at least", "min_eirp", { whole: true, options: powers, value: +(query.min_eirp ?? USUAL.min_eirp) }),
      field("Rules", "rules", { options: { ...ruleSets, [OWN]: "My own" }, value: query.rules ?? RULES.name }),
      field("Compare with", "against", { options: { "": "No other", ...ruleSets, [OWN]: "My own" }, value: query.against ?? "" }),
      own,
    ], "Count the people", study), "study");
    question.addEventListener("change", onChange);
    // A result never stays under a question that it is not for.
    question.addEventListener("input", () => {
      counties.clear();
      result.cancel(note("", "Press Count the people for this question."));
    });
    onChange({});
    // A link cannot carry someone's own parameters, so it must not run the example in their place.
    const isWhole = () => own.hidden || question.elements.parameters.value !== EXAMPLE;
    if (isAsLinked) queueMicrotask(() => isWhole() && question.requestSubmit());
    return [question, result];
  },
};

/** A parameter file, which may be typed or loaded. The address cannot hold it, so it is kept apart. */
function parameterField() {
  const kept = draft("study-parameters");
  const text = h("textarea", { name: "parameters", rows: 6, spellcheck: "false" }, kept.read() ?? EXAMPLE);
  async function load({ target }) {
    const [file] = target.files;
    target.setCustomValidity("");
    if (file?.size > MOST_FILE_BYTES) {
      target.setCustomValidity(`${file.name} is too large to be a parameter file.`);
      target.reportValidity();
    } else if (file) {
      text.value = await file.text();
      text.dispatchEvent(new Event("input", { bubbles: true }));
    }
  }
  text.addEventListener("input", () => {
    kept.write(text.value);
    chooser.setCustomValidity("");
  });
  const chooser = h("input", { type: "file", accept: ".toml,.txt", onchange: load });
  return h("div.parameters",
    h("label.field", h("span", "My own parameters"), text, h("small", "Give only the figures that differ from the set that it amends.")),
    h("label.field", h("span", "Or load a parameter file"), chooser));
}
