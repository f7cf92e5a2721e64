// An administrator's order of no channels for one device, given from a row of a table.

import { confirmed } from "./confirm.js";
import { h, tag } from "./dom.js";
import { field } from "./forms.js";
import { slot } from "./states.js";
import { time } from "./words.js";

/** The first of the orders in force that bars a device: its own, or its model's. */
export const orderOn = (orders, { fcc_id, serial }) =>
  orders.find((each) => each.fcc_id === fcc_id.toUpperCase() && ["", serial.toLowerCase()].includes(each.serial.toLowerCase()));

export const barredTag = (order) =>
  [tag("bad", "Barred"), h("div", h("small", `${order.serial ? "Since" : "With its whole model, since"} ${time(order.ordered_at)}`))];

/** Asks for the reason before it gives the order. `onOrdered` may draw the page again. */
export function orderButton(api, { fcc_id, serial }, reason, onOrdered) {
  const place = slot(h("button.screen-only", { type: "button", onclick: ask, "aria-label": `Order no channels for ${serial}` }, "Order no channels"));
  async function ask() {
    const question = {
      title: `Bar the device ${fcc_id} ${serial}?`,
      text: "It gets no channels from its next request until the order is lifted, and nor do the devices whose master it is.",
      fields: [field("Reason, for the record", "reason", { whole: true, value: reason, maxlength: 500 })],
      label: "Give the order",
    };
    const give = async (given) => place.show(barredTag(await api.post("/v1/orders", { fcc_id, serial, reason: given.reason })));
    if (await confirmed(question, give)) onOrdered?.();
  }
  return place;
}
