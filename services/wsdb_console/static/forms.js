import { bringIntoView, fill, h, isRepeatedClick } from "./dom.js";
import { clearFieldErrors, showFieldErrors } from "./field_errors.js";
import { failure } from "./states.js";

export { placeField } from "./place_field.js";

/** `api` is the field's name in the request, where that differs, so that its errors can find it. */
export function field(label, name, { whole, hint, options, value, api, ...attributes } = {}) {
  const control = options
    ? h("select", { name }, Object.entries(options).map(([own, text]) => h("option", { value: own }, text)))
    : h("input", { name, required: true, ...attributes });
  if (api) control.dataset.api = api;
  if (value !== undefined && value !== null && (!options || value in options)) control.value = value;
  return h(whole ? "label.field.whole" : "label.field", h("span", label), control, hint && h("small", hint));
}

export const heightField = (value) =>
  field("Antenna height (m)", "height", { type: "number", min: 0, max: 1000, step: "any", value });

/**
 * `submit` gets the trimmed values, with each place as coordinates, however it was given.
 * What it throws is shown, and what was typed stays. The form fires "sent" once it has succeeded.
 */
export function form(fields, label, submit, ...beside) {
  const outcome = h("div");
  const button = h("button.primary", { onclick: (event) => isRepeatedClick(event) && event.preventDefault() }, label);
  let isAskedAgain = false;

  async function send(event) {
    event.preventDefault();
    isAskedAgain = button.hasAttribute("aria-busy");
    if (isAskedAgain) return;
    button.setAttribute("aria-busy", "true");
    fill(outcome);
    clearFieldErrors(element);
    try {
      const places = await lookUpPlaces();
      // The rest is read only now, since it may have been changed during a slow look-up.
      if (!element.reportValidity()) return;
      const texts = [...new FormData(element)].filter(([, value]) => typeof value === "string");
      element.isSending = true;
      await submit({ ...Object.fromEntries(texts.map(([name, text]) => [name, text.trim()])), ...places });
      element.dispatchEvent(new Event("sent"));
    } catch (error) {
      if (error.name !== "AbortError") showError(error);
    } finally {
      element.isSending = false;
      button.removeAttribute("aria-busy");
    }
  }

  /** A place that is changed during its look-up is looked up again only if the form was sent again. */
  async function lookUpPlaces() {
    const [places, found] = [{}, new Map()];
    isAskedAgain = false;
    try {
      for (const input of element.querySelectorAll(".place input[name]:enabled")) {
        if (input.value.trim()) places[input.name] = await input.coordinates();
        found.set(input, input.value);
      }
      if ([...found].some(([input, text]) => input.value !== text)) throw new DOMException("A place was changed meanwhile.", "AbortError");
      return places;
    } catch (error) {
      if (!isAskedAgain) throw error;
      return lookUpPlaces();
    }
  }

  function showError(error) {
    const others = error.errors && showFieldErrors(element, error.errors);
    if (others?.length === 0) return;
    const worded = others?.map(({ field: name, detail }) => (name === "body" ? detail : `${name}: ${detail}`)).join("; ");
    bringIntoView(fill(outcome, failure(worded ? new Error(worded) : error)));
  }

  const element = h("form", { onsubmit: send }, fields, h("div.row", button, beside), outcome);
  return element;
}
