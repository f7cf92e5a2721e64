// Shows what the server found wrong with a request beside the fields that it came from.

import { h } from "./dom.js";
import { sentence } from "./words.js";

/** An error that the page itself has found, which `form` then shows beside the field of that name. */
export const fieldError = (field, detail) => Object.assign(new Error(detail), { errors: [{ field, detail }] });

/** Returns the errors that belong to no visible field of this form. */
export function showFieldErrors(form, errors) {
  const controls = errors.map(({ field }) => controlFor(form, field));
  controls.forEach((control, index) => control && mark(control, errors[index].detail));
  controls.find(Boolean)?.focus();
  return errors.filter((_, index) => !controls[index]);
}

export function clearFieldErrors(within) {
  for (const each of within.querySelectorAll(".field-error")) each.remove();
  for (const each of within.querySelectorAll("[aria-invalid]")) each.removeAttribute("aria-invalid");
}

function mark(control, detail) {
  const field = control.closest(".field");
  control.setAttribute("aria-invalid", "true");
  control.addEventListener("input", () => clearFieldErrors(field), { once: true });
  field.append(h("small.field-error", { role: "alert" }, sentence(detail)));
}

/** For "contact.phones.0", the control that is named for all of that, for its start, or for "phones". */
function controlFor(form, path) {
  const controls = [...form.querySelectorAll(".field [name]")].filter((each) => each.offsetParent);
  const named = (name) => controls.find((each) => (each.dataset.api ?? each.name) === name);
  const parts = path.split(".").filter((part) => !/^\d+$/.test(part));
  const isInOneOfMany = /\.\d+\.\D/.test(path); // such as a row's height, which is not the form's
  return named(path) ?? named(parts.join(".")) ?? named(parts[0]) ?? (isInOneOfMany ? undefined : named(parts.at(-1)));
}
