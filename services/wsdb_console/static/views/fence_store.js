// Saving a fence, and the list of those that are saved.

import { address, linkTo } from "../address.js";
import { client } from "../api.js";
import { confirmButton } from "../confirm.js";
import { h } from "../dom.js";
import { field, form } from "../forms.js";
import { listing } from "../states.js";

const MOST_NAME_CHARACTERS = 200;

export const mayStore = (caller) => ["operator", "device", "admin"].includes(caller?.role);

/** One who is not signed in gives a key here, and so does not lose the fence to a sign-in page. */
export function saveForm({ api, caller, signal, signIn }, { name, body, reading }, needsNotice) {
  async function save({ name: chosen, key }) {
    const { id } = await (key ? client(signal, key) : api).post("/v1/fences", body, { ...reading, name: chosen });
    const { height, units } = address().query;
    if (!key) return (location.hash = linkTo("fence", { id, height, units }));
    history.pushState(null, "", linkTo("fence", { id, height, units }));
    await signIn(key);
  }
  return h("div.card.screen-only.save-fence", form([
    field("Name", "name", { value: name.slice(0, MOST_NAME_CHARACTERS), maxlength: MOST_NAME_CHARACTERS, whole: mayStore(caller) }),
    !mayStore(caller) && field("Operator key", "key", { type: "password", autocomplete: "off", pattern: "\\s*[!-~]+\\s*" }),
  ], "Save the fence", save, h("small", needsNotice ? "Save it, and then file its plan." : "A radio asks by a saved fence's ID.")));
}

export function savedFences({ api, query }) {
  const deleteButton = ({ id, name }) => confirmButton("Delete",
    () => ({ title: `Delete ${name || "this fence"}?`, text: "A radio that asks by its ID will be refused. This cannot be undone.", label: "Delete the fence" }),
    () => api.remove(`/v1/fences/${id}`),
    () => (id === query.id ? (location.hash = linkTo("fence")) : list.reload()));
  const list = listing(api, {
    title: "Saved fences",
    path: "/v1/fences",
    empty: "You have saved none.",
    columns: {
      Fence: ({ id, name }) => h("a", { href: linkTo("fence", { id }) }, name || id),
      Area: ({ area_km2: km2 }) => `${Math.round(km2).toLocaleString()} km²`,
      Change: deleteButton,
    },
  });
  list.classList.add("screen-only");
  return list;
}
