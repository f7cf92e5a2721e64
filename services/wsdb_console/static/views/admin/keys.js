// Makes, finds and revokes keys.

import { confirmButton } from "../../confirm.js";
import { fill, h, tag } from "../../dom.js";
import { field, form } from "../../forms.js";
import { newKeyNote } from "../../new_key.js";
import { listing } from "../../states.js";
import { time } from "../../words.js";

const ROLES = Object.fromEntries(["operator", "device", "licensee", "broadcaster", "peer", "admin"].map((role) => [role, role]));

export function keys({ api, query, remember, caller }) {
  const made = h("div");
  const search = { q: query.q };
  let list = keyList(api, search, caller);

  function find(q) {
    remember({ q: (search.q = q) });
    list.replaceWith((list = keyList(api, search, caller)));
    list.querySelector("h2").after(finder);
    finder.elements.q.value = q;
  }

  async function create({ role, account }) {
    const key = await api.post("/v1/keys", { role, account: account || null });
    fill(made, newKeyNote(key, h("b", "Keep this key now. "), `It has the role ${key.role} in the account ${key.account}, and cannot be shown again.`));
    find(key.account);
  }

  // A whole key may be pasted, to revoke one that has leaked. Only its id goes into the address.
  const finder = form([field("Account or key ID", "q", { whole: true, type: "search", required: false, value: query.q, maxlength: 200 })],
    "Find keys", ({ q }) => { find(/wsdb_([0-9a-f]+)_/.exec(q)?.[1] ?? q); finder.elements.q.focus(); });
  finder.classList.add("one-line");
  list.querySelector("h2").after(finder);
  const maker = h("section", h("h2", "Make a key"), form([
    field("Role", "role", { options: ROLES }),
    field("Account (optional)", "account", { required: false, hint: "Keys of one account share its records. If empty, it gets a new one." }),
  ], "Make key", create), made);
  maker.reload = () => list.reload();
  return [maker, list];
}

function keyList(api, query, caller) {
  const question = ({ id, role, account }) => () => ({
    title: `Revoke the ${role} key ${id}?`,
    text: `It stops working at once, and for good. The records of the account ${account} stay.${id === caller.key_id ? " You are signed in with it, and will be signed out." : ""}`,
    label: "Revoke the key",
  });
  const list = listing(api, {
    title: "Keys",
    path: "/v1/keys",
    query,
    empty: "No key matches.",
    columns: {
      Key: (each) => [h("div.cite", each.id, " ", each.id === caller.key_id && tag("good", "Yours")), h("small", `Made ${time(each.created_at)}`)],
      Holder: (each) => [h("div", each.account), h("small", each.role)],
      Change: (each) => (each.revoked_at
        ? [tag("", "Revoked"), h("div", h("small", time(each.revoked_at)))]
        : confirmButton("Revoke", question(each), () => api.remove(`/v1/keys/${each.id}?keep_last_admin=true`), list.reload)),
    },
  });
  return list;
}
