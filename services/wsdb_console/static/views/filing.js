// The plan that a high site must file: its terms, its notices, and its way to clearance.

import { linkTo } from "../address.js";
import { h, note, tag } from "../dom.js";
import { listing } from "../states.js";
import { RULES } from "../rules.js";
import { NOTICE_PERIOD, place } from "../words.js";
import { filingForm } from "./filing_form.js";
import { STATUSES, filingProgress } from "./filing_progress.js";

export default {
  label: "Filed plans",
  title: "High-site plan",
  purpose: `Above ${RULES.notice_haat_m} m HAAT, a device may start only after ${NOTICE_PERIOD} notice to the TV stations near it.`,
  roles: ["operator"],
  parent: "plan",
  styles: "/console/views/filing.css",
  render(context) {
    const { id, lat, fence } = context.query;
    if (lat || fence) return filingForm(context);
    return id ? filingProgress(context) : filedPlans(context);
  },
};

const filedPlans = ({ api }) => [
  note("", "To file a plan, ", h("a", { href: linkTo("plan") }, "look up the site"), ". Its answer says whether it needs one."),
  listing(api, {
    title: "Your plans",
    path: "/v1/plans",
    empty: "You have filed none.",
    columns: {
      Device: ({ id, serial, fcc_id: model }) => [h("div", h("a", { href: linkTo("filing", { id }) }, serial)), h("small", model)],
      Site: ({ terms }) => place(terms),
      Status: ({ status, earlier_clearances: earlier }) =>
        [tag(STATUSES[status].tone, STATUSES[status].name), earlier.length > 0 && h("div", h("small", "Earlier terms still hold"))],
    },
  }),
];
