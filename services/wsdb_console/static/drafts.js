// Keeps unsent work through a redraw, another page, a reload or a new key. It lasts as long as the tab.

import { address } from "./address.js";
import { h } from "./dom.js";

const PREFIX = "wsdb-draft:";
const NOT_KEPT = ["password", "file", "hidden", "button", "submit", "fieldset", "output"];
const tooLargeToStore = new Map();
const openForms = new Map();

/**
 * A named draft of anything that JSON can hold. `read` gives null if there is none.
 * `discard` also serves for the draft of a form, as when a change is cancelled.
 */
export function draft(name) {
  const key = PREFIX + name;
  function write(value) {
    tooLargeToStore.delete(key);
    sessionStorage.removeItem(key);
    try {
      if (value !== null) sessionStorage.setItem(key, JSON.stringify(value));
    } catch {
      tooLargeToStore.set(key, JSON.stringify(value)); // it then lasts until a reload
    }
  }
  function discard() {
    openForms.get(name)?.settle();
    write(null);
  }
  return { read: () => JSON.parse(tooLargeToStore.get(key) ?? sessionStorage.getItem(key)), write, discard };
}

/**
 * Makes a `form` keep what is typed into it until it has been sent, and returns the form.
 * `outlastsSending` is for a form whose sending stores nothing, such as a preview.
 */
export function keepDraft(form, name, { outlastsSending = false } = {}) {
  const [kept, earlier, initial] = [draft(name), openForms.get(name), valuesIn(form)];
  const notice = h("div");
  let [settled, linked, question] = [initial, initial, questionInAddress()];

  function save() {
    if (openForms.get(name) !== own) return;
    const typed = valuesIn(form);
    kept.write(isSame(typed, settled) ? null : { question, initial: linked, typed });
  }

  function settle() {
    settled = valuesIn(form);
    notice.remove();
  }

  /** A question that has gone into the address is no longer a change to the one before it. */
  function followAddress() {
    if (question === questionInAddress()) return;
    [linked, question] = [valuesIn(form), questionInAddress()];
    save();
  }

  function restore(saved) {
    const wanted = { ...initial, ...stillWanted(saved, initial, question) };
    if (isSame(wanted, initial)) return;
    enter(form, wanted);
    const startAgain = h("button.plain", { type: "button", onclick: () => { enter(form, initial); kept.discard(); } }, "Start again");
    notice.append(h("small", "This is as you left it. "), startAgain);
    form.prepend(notice);
  }

  const own = { form, save, settle };
  earlier?.save();
  openForms.set(name, own);
  // A form that is drawn while its forerunner sends is the result of that sending.
  const saved = (outlastsSending || !earlier?.form.isSending) && kept.read();
  if (saved) queueMicrotask(() => restore(saved)); // once the page has added its listeners
  for (const type of ["input", "change"]) form.addEventListener(type, () => { question = questionInAddress(); save(); });
  form.addEventListener("sent", outlastsSending ? followAddress : kept.discard);
  return form;
}

/** Saves the open forms, which a script may have filled with no event, as when the map is clicked. */
export function saveDrafts() {
  for (const { save } of openForms.values()) save();
}

/** So that the next person at this tab finds nothing of the last one's. */
export function discardDrafts() {
  openForms.clear();
  tooLargeToStore.clear();
  for (const key of Object.keys(sessionStorage)) if (key.startsWith(PREFIX)) sessionStorage.removeItem(key);
}

/** The saved values to put back. A link that asks something else wins, for the fields that it sets. */
function stillWanted(saved, initial, question) {
  const isBackByMenu = !question && saved.question;
  const isWanted = ([key, value]) =>
    isBackByMenu || (value !== saved.initial[key] && (question === saved.question || initial[key] === saved.initial[key]));
  return Object.fromEntries(Object.entries(saved.typed).filter(isWanted));
}

/** Enters values in the form's order, as a person would, so that fields which follow others do. */
function enter(form, values) {
  for (const control of form.elements) {
    const [key, property] = identify(control);
    if (!(key in values) || control[property] === values[key]) continue;
    control[property] = values[key];
    control.dispatchEvent(new Event("change", { bubbles: true }));
  }
}

const questionInAddress = () => String(new URLSearchParams(Object.entries(address().query).filter(([name]) => name !== "map")));
const identify = ({ type, name, value }) => (["checkbox", "radio"].includes(type) ? [`${name}=${value}`, "checked"] : [name, "value"]);
const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

function valuesIn(form) {
  const controls = [...form.elements].filter(({ name, type }) => name && !NOT_KEPT.includes(type));
  return Object.fromEntries(controls.map((control) => {
    const [key, property] = identify(control);
    return [key, control[property]];
  }));
}

addEventListener("pagehide", saveDrafts);
