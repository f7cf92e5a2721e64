import { h, note } from "./dom.js";
import { download } from "./download.js";
import { draft } from "./drafts.js";
import { action } from "./states.js";

const held = draft("new keys");
const release = (id) => held.write(held.read()?.filter((each) => each.id !== id) ?? null);

/** Shows a key that the server will never show again, with ways to keep it. */
export function newKeyNote({ id, key }, ...advice) {
  const text = h("code.new-key", { "aria-label": "New key", role: "note" }, key);
  async function copy() {
    getSelection().selectAllChildren(text);
    const said = await navigator.clipboard?.writeText(key).then(() => "Copied.", () => null);
    if (said) release(id);
    return h("small", { role: "status" }, said ?? "It is selected: copy it with your keyboard.");
  }
  function save() {
    download(`wsdb-key-${id}.txt`, `${key}\n`, "text/plain");
    release(id);
  }
  return note("good", h("p", advice), text, h("div.row", action("Copy", copy), h("button", { type: "button", onclick: save }, "Save as a file")));
}

/** Keeps a new key on every page, until it is copied, saved or dismissed, or its maker signs out. */
export function holdNewKey({ id, key, role }) {
  held.write([...(held.read() ?? []), { id, key, role }]);
}

export const heldKeyNotes = () => (held.read() ?? []).map((each) => {
  const element = newKeyNote(each, h("b", `Keep your new ${each.role} key. `), "It is gone once you sign out or close this tab.");
  element.classList.add("screen-only");
  element.lastChild.append(h("button", { type: "button", onclick: () => { release(each.id); element.remove(); } }, "I have kept it"));
  return element;
});
