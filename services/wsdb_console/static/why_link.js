import { linkTo } from "./address.js";
import { h } from "./dom.js";

/** A link to a grant's replay: at its last poll or, in a `report`, as near to the incident as can be. */
export function whyLink({ from, last_poll: lastPoll, fcc_id, serial, account, data_version, lat, lon }, report) {
  const moment = Math.max(Date.parse(from), Math.min(Date.parse(lastPoll), Date.parse(report?.to ?? lastPoll)));
  const at = new Date(moment).toISOString();
  return h("a.screen-only", { href: linkTo("why", { fcc_id, serial, account, at, report: report?.id, data_version, lat, lon }) }, "Why?");
}
