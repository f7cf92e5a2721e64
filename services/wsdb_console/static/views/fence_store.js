// Saving a fence, and the list of those that are saved.

import { address, linkTo } from "../address.js";
import { client } from "../api.js";
import { confirmed } from "../confirm.js";
import { h } from "../dom.js";
import { draft, keepDraft } from "../drafts.js";
import { field, form } from "../forms.js";
import { action, listing } from "../states.js";
import { length, unitsOf } from "../units.js";

const MOST_NAME_CHARACTERS = 200;
const MOST_USERS_NAMED = 10;
const SAME_POINT_DEG = 0.0001;

export const mayStore = (caller) => ["operator", "device", "admin"].includes(caller?.role);

/** The address of the fence that is being worked on, for a return from another page. */
export const unsavedFence = () => draft("unsaved fence");

/** One who is not signed in gives a key here, and so does not lose the fence to a sign-in page. */
export function saveForm({ api, caller, signal, signIn }, { name, body, reading }, { height_m: height, needs_notice: needsNotice }) {
  async function save({ name: chosen, key }) {
    const { id } = await (key ? client(signal, key) : api).post("/v1/fences", body, { ...reading, name: chosen, height });
    const link = linkTo("fence", { id, height, units: address().query.units });
    unsavedFence().discard();
    if (!key) return (location.hash = link);
    history.pushState(null, "", link);
    await signIn(key);
  }
  return h("div.card.screen-only.save-fence", keepDraft(form([
    field("Name", "name", { value: name.slice(0, MOST_NAME_CHARACTERS), maxlength: MOST_NAME_CHARACTERS, whole: mayStore(caller) }),
    !mayStore(caller) && field("Operator key", "key", { type: "password", autocomplete: "off", pattern: "\\s*[!-~]+\\s*" }),
  ], "Save the fence", save, h("small", needsNotice ? "Save it, and then file its plan." : "A radio asks by a saved fence's ID.")), `name of fence ${name}`));
}

export const savedCard = ({ id, name, area_km2: km2, height_m: height }, units) =>
  h("div.card.saved-fence",
    h("div.row.apart", h("h3", name || "A fence with no name"),
      h("small", `${Math.round(km2).toLocaleString()} km² · saved ${height === null ? "with no height" : `for an antenna ${length(height, units)} up`}`)),
    h("p", "Give the radio this fence ID: ", h("code", id)));

export function savedFences({ api, query, caller }) {
  async function offerToDelete(fence) {
    const users = caller.role === "device" ? ["Only an operator's key can see which plans and radios use it. "] : await usersOf(api, fence);
    const text = [users, "A radio that asks by its ID will be refused. This cannot be undone."];
    const question = { title: `Delete ${fence.name || "this fence"}?`, text, label: "Delete the fence" };
    if (!(await confirmed(question, () => api.remove(`/v1/fences/${fence.id}`)))) return;
    if (fence.id === query.id) location.hash = linkTo("fence");
    else list.reload();
  }
  const list = listing(api, {
    title: "Saved fences",
    path: "/v1/fences",
    empty: "You have saved none.",
    columns: {
      Fence: ({ id, name }) => h("a", { href: linkTo("fence", { id }) }, name || id),
      Area: ({ area_km2: km2 }) => `${Math.round(km2).toLocaleString()} km²`,
      Antenna: ({ height_m: height }) => height !== null && length(height, unitsOf(query)),
      Change: (fence) => action("Delete", () => offerToDelete(fence)),
    },
  });
  list.classList.add("screen-only");
  return list;
}

/** Says which plans and radios use a fence. The fleet lists a mobile radio at its fence's own point. */
async function usersOf(api, { id, lat, lon }) {
  const limit = MOST_USERS_NAMED + 1;
  const around = { south: lat - SAME_POINT_DEG, north: lat + SAME_POINT_DEG, west: lon - SAME_POINT_DEG, east: lon + SAME_POINT_DEG };
  const [plans, near] = await Promise.all([api.get("/v1/plans", { fence_id: id, limit }), api.get("/v1/fleet", { ...around, limit })]);
  const radios = near.filter((each) => each.owner_name === null); // a registered one is fixed
  const named = (users) => users.slice(0, MOST_USERS_NAMED).map((each) => `${each.serial} (${each.fcc_id})`).join(", ") + (users.length > MOST_USERS_NAMED ? " and more" : "");
  if (!plans.length && !radios.length) return "No plan uses it, and no radio last asked from within it. ";
  return [
    plans.length > 0 && [h("b", `The high-site plan${plans.length > 1 ? "s" : ""} for ${named(plans)} use${plans.length > 1 ? "" : "s"} it. `),
      "A plan is not withdrawn with its fence, and a fence of another shape needs a new notice. "],
    radios.length > 0 && h("b", `${named(radios)} last asked from within it. `),
  ];
}
