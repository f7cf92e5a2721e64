// A narrowband transmitter's airtime, as the cells of a table.

import { h, tag } from "../dom.js";
import { time } from "../words.js";

export const AIRTIME_COLUMNS = {
  "This hour": ({ used_s: used, remaining_s: left }) => {
    const max = used + left;
    return [h("meter", { max, value: used, low: 0.8 * max, high: 0.99 * max, optimum: 0, "aria-label": "Airtime used" }), ` ${used.toFixed(1)} s`];
  },
  State: ({ violations, remaining_s: left }) => {
    const running = violations.find((each) => !each.has_ended);
    return running ? [tag("bad", "Barred"), " ", h("small", `until ${time(running.end)}`)] : tag("good", `${left.toFixed(1)} s left`);
  },
  "Violations today": ({ violations }) => violations.length,
};
