// 15.715(k): the FCC's orders to give one device, or a whole model, no channels.

import { confirmButton, confirmed } from "../../confirm.js";
import { bringIntoView, fill, h, note } from "../../dom.js";
import { draft, keepDraft } from "../../drafts.js";
import { field, form } from "../../forms.js";
import { listing } from "../../states.js";
import { count, sentence, time } from "../../words.js";

const DRAFT = "order";

const subjectOf = ({ fcc_id, serial }) => (serial ? `the device ${fcc_id} ${serial}` : `every ${fcc_id} device`);

export function orders({ api }) {
  const outcome = h("div");

  async function give(order) {
    const placed = await api.post("/v1/orders", { ...order, serial: order.serial || null });
    fill(outcome,
      note(placed.was_in_force ? "" : "good", h("b", placed.was_in_force ? "Already in force. " : "In force. "), `It bars ${subjectOf(placed)}. It reaches ${count(placed.registered_devices, "registered device")}.`),
      placed.warnings.map((warning) => note("warn", sentence(warning))));
  }

  async function ask(order) {
    fill(outcome);
    const question = { title: `Bar ${subjectOf(order)}?`, text: "Each gets no channels from its next request, until the order is lifted.", label: "Give the order" };
    // Not awaited, since the form is not busy while the dialog is open.
    confirmed(question, () => give(order)).then((isGiven) => {
      list.reload();
      if (!isGiven) return;
      giver.reset();
      draft(DRAFT).discard();
      bringIntoView(outcome);
    });
  }

  async function lift(order) {
    const reply = await api.open("DELETE", `/v1/orders/${encodeURIComponent(order.fcc_id)}`, { query: { serial: order.serial } });
    const remaining = reply.headers.get("Wsdb-Warning");
    fill(outcome, note(remaining ? "warn" : "good", h("b", "Lifted. "), sentence(remaining ?? `no order now bars ${order.serial ? subjectOf(order) : `any ${order.fcc_id} device`}`)));
  }
  const list = listing(api, {
    title: "Orders in force",
    path: "/v1/orders",
    empty: "No device is barred.",
    columns: {
      Bars: (each) => [h("div", each.fcc_id), h("small", each.serial || "The whole model")],
      Why: (each) => [h("div", each.reason), h("small", time(each.ordered_at))],
      Change: (each) => confirmButton("Lift", () => ({ title: "Lift this order?", text: `It will no longer bar ${subjectOf(each)}. Any order on ${each.serial ? "its whole model" : "a single device"} stays in force.`, label: "Lift the order" }),
        () => lift(each), () => { list.reload(); bringIntoView(outcome); }),
    },
  });
  const giver = form([
    field("FCC ID", "fcc_id", { autocapitalize: "characters", maxlength: 128 }),
    field("Serial number (optional)", "serial", { required: false, hint: "If empty, the order bars the whole model." }),
    field("Reason", "reason", { whole: true, maxlength: 500, hint: "Such as the number of the FCC's order." }),
  ], "Bar from all channels", ask);
  keepDraft(giver, DRAFT, { outlastsSending: true });
  return [h("section", h("h2", "Give an order"), giver, outcome), list];
}
