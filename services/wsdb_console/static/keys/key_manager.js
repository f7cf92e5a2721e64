// Makes and finds the keys that the caller may manage: an account's own, or an administrator's all.

import { bringIntoView, h, note } from "../dom.js";
import { keepDraft } from "../drafts.js";
import { field, form } from "../forms.js";
import { slot } from "../states.js";
import { count } from "../words.js";
import { expiryField, expiryOf, keyList, madeNote } from "./key_list.js";

const ROLES = { admin: ["operator", "device", "licensee", "broadcaster", "peer", "admin"], operator: ["device", "operator"] };
const VIEWS = {
  all: { label: "All keys" },
  unbound: { label: "Those not bound", is_bound: false },
  bound: { label: "Those bound to a radio", is_bound: true },
  expiring: { label: "Those that expire soon", state: "expiring" },
};
const MOST_COUNTED = 100;

export function keyManager(context) {
  const { api, query, remember, caller } = context;
  const [made, warning] = [h("div"), slot()];
  const labels = Object.fromEntries(Object.entries(VIEWS).map(([name, { label }]) => [name, label]));
  // A whole key may be pasted, to revoke one that has leaked. Only its id goes into the address.
  const finder = form([
    field(caller.role === "admin" ? "Account or key ID" : "Key ID", "q", { type: "search", required: false, maxlength: 200, hint: "Or a label, or a serial number." }),
    field("Show", "show", { options: labels }),
  ], "Find keys", ({ q, show }) => { find(/wsdb_([0-9a-f]+)_/.exec(q)?.[1] ?? q, show); finder.elements.q.focus(); });

  function listOf(q, show) {
    const view = Object.hasOwn(VIEWS, show) ? show : "all";
    const { is_bound, state } = VIEWS[view];
    const section = keyList(context, { query: { q, is_bound, state } });
    section.querySelector("h2").after(finder);
    [finder.elements.q.value, finder.elements.show.value] = [q ?? "", view];
    return section;
  }

  function find(q, show) {
    remember({ q, show });
    list.replaceWith((list = listOf(q, show)));
  }

  async function create({ expires_at, ...values }) {
    const given = Object.fromEntries(Object.entries(values).filter(([, value]) => value));
    const key = await api.post("/v1/keys", { ...given, expires_at: expiryOf(expires_at) });
    // The form gives way to the key, so that one more click cannot make a second.
    making.hidden = true;
    made.prepend(h("div", madeNote(key), h("button", { type: "button", onclick: makeAnother }, "Make another")));
    bringIntoView(made.firstChild);
    find(key.serial ?? (caller.role === "admin" ? key.account : ""));
  }

  function makeAnother({ target }) {
    making.hidden = false;
    target.remove();
    making.elements.role.focus();
  }

  const making = keepDraft(makerForm(caller, create), "new key");
  let list = listOf(query.q, query.show);
  const maker = h("section", warning, h("h2", "Make a key"), making, made);
  maker.reload = () => list.reload();
  warning.load("Loading…", () => api.get("/v1/keys", { state: "expiring", limit: MOST_COUNTED }), ({ length }) => length > 0 && note("warn",
    h("p", `${length === MOST_COUNTED ? "At least " : ""}${count(length, "key")} will expire within two weeks.`),
    h("button", { type: "button", onclick: () => find("", "expiring") }, "List them")));
  return [maker, list];
}

function makerForm({ role }, create) {
  const roles = ROLES[role] ?? [role];
  const radio = [
    field("FCC ID (optional)", "fcc_id", { required: false, maxlength: 32 }),
    field("Serial (optional)", "serial", { required: false, maxlength: 64, hint: "With these, the key works for that radio and its clients alone." }),
  ];
  const element = form([
    field("Role", "role", { options: Object.fromEntries(roles.map((each) => [each, each])) }),
    role === "admin" && field("Account (optional)", "account", { required: false, hint: "Keys of one account share its records. If empty, it gets a new one." }),
    field("Label (optional)", "label", { whole: role === "admin", required: false, maxlength: 200 }),
    expiryField(),
    radio,
  ], "Make key", create);
  function offerRadio() {
    for (const each of radio) each.hidden = each.querySelector("input").disabled = element.elements.role.value !== "device";
  }
  element.addEventListener("change", offerRadio);
  offerRadio();
  return element;
}
