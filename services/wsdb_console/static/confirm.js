// Asks before a step that is hard to undo.

import { h } from "./dom.js";
import { form } from "./forms.js";

/**
 * Opens a dialog, and calls `act` with the values of its `fields` if the user goes on. What `act`
 * throws is shown in the dialog, which stays open. Resolves to whether it was done.
 */
export function confirmed({ title, text, fields = [], label, keep = "Go back" }, act) {
  return new Promise((resolve) => {
    const leave = h("button", { type: "button", autofocus: !fields.length, onclick: () => dialog.close() }, keep);
    async function goOn(values) {
      await act(values);
      dialog.close("done");
    }
    function onclose() {
      open.abort();
      dialog.remove();
      resolve(dialog.returnValue === "done");
    }
    const open = new AbortController();
    const dialog = h("dialog", { "aria-labelledby": "dialog-title", onclose },
      h("h2", { id: "dialog-title" }, title), h("p", text), form(fields, label, goOn, leave));
    addEventListener("hashchange", () => dialog.close(), { signal: open.signal });
    document.body.append(dialog);
    dialog.showModal();
  });
}

/** A button that opens such a dialog, and calls `then` once the step is done. */
export const confirmButton = (label, question, act, then) =>
  h("button", { type: "button", onclick: async () => (await confirmed(question(), act)) && then?.() }, label);
