// A table of keys, from which each can be replaced or revoked.

import { confirmButton } from "../confirm.js";
import { bringIntoView, fill, h, note, tag } from "../dom.js";
import { field } from "../forms.js";
import { holdNewKey, newKeyNote } from "../new_key.js";
import { listing } from "../states.js";
import { ago, sentence, time } from "../words.js";

const OVERLAPS = { 0: "No longer", 1: "1 hour", 24: "1 day", 168: "1 week", 720: "30 days" };
const TAGS = { expiring: ["warn", "Expires soon"], expired: ["bad", "Expired"], revoked: ["", "Revoked"] };

export const expiryField = (hint) => field("Expires (optional)", "expires_at", { type: "datetime-local", required: false, hint, whole: true });
export const expiryOf = (clock) => (clock ? new Date(clock).toISOString() : null);

export function madeNote(key) {
  holdNewKey(key);
  return [
    newKeyNote(key, h("b", "Keep this key now. "), `It has the role ${key.role} in the account ${key.account}, `,
      key.serial && `works for ${key.serial} alone, `, key.expires_at && `expires on ${time(key.expires_at)}, `, "and cannot be shown again."),
    key.warnings.map((each) => note("warn", sentence(each))),
  ];
}

export function keyList({ api, caller }, options) {
  const made = h("div");
  const revocation = ({ id, role, account }) => () => ({
    title: `Revoke the ${role} key ${id}?`,
    text: `It stops working at once, and for good. The records of the account ${account} stay.${id === caller.key_id ? " You are signed in with it, and will be signed out." : ""}`,
    label: "Revoke the key",
  });
  const replacement = ({ id }) => () => ({
    title: `Replace the key ${id}?`,
    text: `The new one has the same role, label and radio.${id === caller.key_id ? " You are signed in with the old one: sign in again with the new." : ""}`,
    fields: [
      field("The old one works for", "overlap_hours", { whole: true, options: OVERLAPS, value: "24" }),
      expiryField("If empty, the new one lasts as long as the old one was made to."),
    ],
    label: "Replace the key",
  });
  const replace = ({ id }) => async ({ overlap_hours, expires_at }) =>
    fill(made, madeNote(await api.post(`/v1/keys/${id}/replacement`, { overlap_hours, expires_at: expiryOf(expires_at) })));
  function showReplacement(each) {
    bringIntoView(made);
    // With no overlap, a reload would sign its holder out before they had kept the new key.
    if (each.id !== caller.key_id) list.reload();
  }
  const list = listing(api, {
    title: "Keys",
    path: "/v1/keys",
    empty: "No key matches.",
    ...options,
    columns: {
      Key: (each) => [each.label && h("div", each.label), h("div.cite", each.id, " ", each.id === caller.key_id && tag("good", "Yours")), h("small", `Made ${time(each.created_at)}`)],
      Holder: (each) => [h("div", each.serial ?? each.account), h("small", each.serial ? `Bound · ${each.fcc_id} · ${each.account}` : each.role)],
      Use: (each) => [
        h("div", each.last_used_at ? `Used ${ago(each.last_used_at)}` : "No use recorded"),
        TAGS[each.state] && [tag(...TAGS[each.state]), " "],
        each.revoked_at ? h("small", time(each.revoked_at)) : each.expires_at && h("small", `Until ${time(each.expires_at)}`),
      ],
      Change: (each) => !each.revoked_at && h("div.row",
        confirmButton("Replace", replacement(each), replace(each), () => showReplacement(each)),
        confirmButton("Revoke", revocation(each), () => api.remove(`/v1/keys/${each.id}?keep_last_admin=true`), list.reload)),
    },
  });
  list.classList.add("keys");
  list.lastChild.before(made);
  return list;
}
