// The optional field by which a planning question is put to the data of a past moment.

import { h, note } from "./dom.js";
import { field } from "./forms.js";
import { time } from "./words.js";

/** It is folded away unless `asOf`, an ISO 8601 time, is given. It shows the browser's zone. */
export function pastMomentField(asOf) {
  const moment = new Date(asOf);
  const clock = Number.isNaN(+moment) ? null : new Date(moment - 60_000 * moment.getTimezoneOffset()).toISOString().slice(0, 19);
  const hint = `Answers from the data then in force. The time is that of ${Intl.DateTimeFormat().resolvedOptions().timeZone}.`;
  return h("details.whole", { open: Boolean(clock) },
    h("summary", h("small", "A past moment")),
    field("Answer as it was at", "as_of", { type: "datetime-local", step: 1, required: false, value: clock, hint }));
}

export const asOfValue = (clock) => (clock ? new Date(clock).toISOString() : null);

export const pastNote = ({ as_of: asOf, data_version: version }) =>
  asOf && note("warn", `This is the answer of ${time(asOf)}, from data version ${version}. Today's may differ.`);
