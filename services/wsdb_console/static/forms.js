import { fill, h } from "./dom.js";
import { failure } from "./states.js";

export { placeField } from "./place_field.js";

export function field(label, name, { whole, hint, options, value, ...attributes } = {}) {
  const control = options
    ? h("select", { name }, Object.entries(options).map(([own, text]) => h("option", { value: own }, text)))
    : h("input", { name, required: true, ...attributes });
  if (value !== undefined && value !== null && (!options || value in options)) control.value = value;
  return h(whole ? "label.field.whole" : "label.field", h("span", label), control, hint && h("small", hint));
}

export const heightField = (value) =>
  field("Antenna height (m)", "height", { type: "number", min: 0, max: 1000, step: "any", value });

/**
 * `submit` gets the trimmed values, with each place as coordinates, however it was given.
 * What it throws is shown, and what was typed stays.
 */
export function form(fields, label, submit, ...beside) {
  const outcome = h("div");
  const button = h("button.primary", label);
  async function send(event) {
    event.preventDefault();
    if (button.hasAttribute("aria-busy")) return;
    const texts = [...new FormData(element)].filter(([, value]) => typeof value === "string");
    button.setAttribute("aria-busy", "true");
    fill(outcome);
    try {
      const values = Object.fromEntries(texts.map(([name, text]) => [name, text.trim()]));
      for (const input of element.querySelectorAll(".place input")) {
        if (values[input.name]) values[input.name] = await input.coordinates();
      }
      await submit(values);
    } catch (error) {
      if (error.name !== "AbortError") fill(outcome, failure(error));
    }
    button.removeAttribute("aria-busy");
  }
  const element = h("form", { onsubmit: send }, fields, h("div.row", button, beside), outcome);
  return element;
}
