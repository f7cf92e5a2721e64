// The keys that are bound to one radio, and the way to cut that radio off.

import { linkTo } from "../address.js";
import { confirmButton } from "../confirm.js";
import { fill, h, note } from "../dom.js";
import { keyList } from "./key_list.js";

export function radioKeys({ fcc_id, serial, account }, context) {
  const [query, advice] = [{ fcc_id, serial, account }, h("div.screen-only")];
  const sharedKeys = () => h("a", { href: linkTo("keys", { show: "unbound" }) }, "the account's shared keys");
  const question = () => ({
    title: `Cut off ${serial}?`,
    text: "Its keys are revoked at once, and for good. It may go on transmitting until its last answer runs out. No other radio's key is touched.",
    label: "Cut it off",
  });
  async function cutOff() {
    const keys = await context.api.get("/v1/keys", query);
    for (const { id } of keys.filter((each) => !each.revoked_at)) await context.api.remove(`/v1/keys/${id}`);
  }
  function onRows(rows, isPartial) {
    if (!rows.length) return fill(advice, h("p", "To cut it off if it is stolen, replace whichever of ", sharedKeys(), " it holds."));
    if (isPartial || rows.some((each) => !each.revoked_at)) return fill(advice, h("p", confirmButton("Cut off this radio", question, cutOff, list.reload)));
    fill(advice, note("warn", h("b", "Cut off. "), "Its own keys are revoked. If it also holds one of ", sharedKeys(), ", replace that too."));
  }
  const list = keyList(context, { query, onRows, empty: "No key is bound to this radio." });
  list.append(advice);
  return list;
}
