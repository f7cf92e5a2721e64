// A high site's plan, as the cells of a table.

import { linkTo } from "../address.js";
import { h, tag } from "../dom.js";
import { STATUSES, clearanceInWords } from "../views/filing_progress.js";
import { time } from "../words.js";

/** It leads to the plan, since a plan may be filed before its device has a page. */
export const planLink = ({ id }, text) => h("a", { href: linkTo("filing", { id }) }, text);

export const PLAN_COLUMNS = {
  Status: ({ status }) => tag(STATUSES[status].tone, STATUSES[status].name),
  HAAT: ({ terms }) => (terms.haat_m === null ? "" : `${terms.haat_m} m`),
  Next: (plan) => [nextStep(plan), plan.earlier_clearances.map((each) => h("div", h("small", clearanceInWords(each, plan.terms))))],
};

function nextStep(plan) {
  if (plan.terms.refusal) return plan.terms.refusal;
  if (plan.status === "notifying") return `Still to tell: ${plan.still_to_tell.join(", ")}`;
  return plan.status === "waiting" ? `May start ${time(plan.operate_from)}` : "";
}
