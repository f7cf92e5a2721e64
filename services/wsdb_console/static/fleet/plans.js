// A high site's plan, as the cells of a table.

import { tag } from "../dom.js";
import { time } from "../words.js";

const TONES = { cleared: "good", "no-notice-needed": "good", refused: "bad", notifying: "warn", waiting: "warn" };

export const PLAN_COLUMNS = {
  Status: ({ status }) => tag(TONES[status] ?? "", status.replaceAll("-", " ")),
  HAAT: ({ terms }) => (terms.haat_m === null ? "" : `${terms.haat_m} m`),
  Next: (plan) => {
    if (plan.terms.refusal) return plan.terms.refusal;
    if (plan.status === "notifying") return `Still to tell: ${plan.still_to_tell.join(", ")}`;
    return plan.status === "waiting" ? `May start ${time(plan.operate_from)}` : "";
  },
};
