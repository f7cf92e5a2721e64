import { h, note } from "./dom.js";
import { download } from "./download.js";
import { action } from "./states.js";

/** Shows a key that the server will never show again, with ways to keep it. */
export function newKeyNote({ id, key }, ...advice) {
  const text = h("code.new-key", { "aria-label": "New key", role: "note" }, key);
  async function copy() {
    getSelection().selectAllChildren(text);
    const said = await navigator.clipboard?.writeText(key).then(() => "Copied.", () => null);
    return h("small", { role: "status" }, said ?? "It is selected: copy it with your keyboard.");
  }
  return note("good", h("p", advice), text, h("div.row",
    action("Copy", copy),
    h("button", { type: "button", onclick: () => download(`wsdb-key-${id}.txt`, `${key}\n`, "text/plain") }, "Save as a file")));
}
