// An administrator's order of no channels for one device, given from a row of a table.

import { h, tag } from "./dom.js";
import { field, form } from "./forms.js";
import { slot } from "./states.js";

/** Asks for the reason before it gives the order. `onOrdered` may draw the page again. */
export function orderButton(api, { fcc_id, serial }, reason, onOrdered) {
  const start = () => h("button.screen-only", { type: "button", onclick: ask, "aria-label": `Order no channels for ${serial}` }, "Order no channels");
  const place = slot(start());
  function ask() {
    const cancel = h("button", { type: "button", onclick: () => place.show(start()) }, "Cancel");
    place.show(form([field("Reason, for the record", "reason", { whole: true, value: reason, maxlength: 500 })], "Give the order", async (given) => {
      await api.post("/v1/orders", { fcc_id, serial, reason: given.reason });
      place.show(tag("bad", "Barred"));
      await onOrdered?.();
    }, cancel));
    place.querySelector("input").focus();
  }
  return place;
}
