// The Admin page: the state of the data, and a section for each of the administrator's jobs.

import { linkTo } from "../address.js";
import { figures, h, note } from "../dom.js";
import { keyManager } from "../keys/key_manager.js";
import { RULES } from "../rules.js";
import { slot } from "../states.js";
import { ago, hoursInWords } from "../words.js";
import { audit } from "./admin/audit.js";
import { health } from "./admin/health.js";
import { imports } from "./admin/imports.js";
import { orders } from "./admin/orders.js";
import { accounts } from "./admin/oversight.js";
import { reviews } from "./admin/reviews.js";

/** Each `render` gives a list of elements. Those that have a `reload` are refreshed together. */
const SECTIONS = {
  reviews: { label: "Reviews", render: reviews },
  imports: { label: "Imports", render: imports },
  keys: { label: "Keys", render: keyManager },
  orders: { label: "Orders", render: orders },
  accounts: { label: "Accounts", render: accounts },
  audit: { label: "Audit", render: audit },
  health: { label: "Health", render: health },
};

export default {
  label: "Admin",
  title: "Administration",
  purpose: "What waits for a decision, the data in force, keys, orders, and whether the services keep up.",
  roles: [],
  isMapless: true,
  styles: "/console/views/admin/admin.css",
  render(context) {
    const chosen = Object.hasOwn(SECTIONS, context.query.section) ? context.query.section : "reviews";
    const summary = status(context.api);
    const parts = [summary, ...SECTIONS[chosen].render({ ...context, onDataChanged: summary.reload })];
    const links = Object.entries(SECTIONS).map(([section, { label }]) =>
      h("a", { href: linkTo("admin", { section }), "aria-current": section === chosen && "page" }, label));
    const refresh = h("button.plain", { onclick: () => parts.forEach((each) => each.reload?.()) }, "Refresh");
    return h("div.admin", summary, h("div.sections.screen-only", h("nav", { "aria-label": "Sections" }, links), refresh), parts.slice(1));
  },
};

function status(api) {
  const body = slot();
  body.reload = () => body.load("Loading…", () => api.get("/v1/status"), (data) => {
    const stations = Object.values(data.counts["tv-station"] ?? {}).reduce((sum, each) => sum + each, 0);
    return [
      figures({ "Stations imported": ago(data.stations_checked_at), "TV stations": stations.toLocaleString(), "Certified FCC IDs": data.certified.count.toLocaleString(), "Data version": data.data_version }),
      data.stale && note("warn", stations ? `The stations are over ${hoursInWords(24 * RULES.refresh_days)} old. ` : "No stations are loaded. ",
        h("a", { href: linkTo("admin", { section: "imports" }) }, "Upload an import"), ", or run ", h("code", "wsdb fetch")),
      data.held_back.length > 0 && note("warn", "A refresh is holding back a suspicious loss. ", h("a", { href: linkTo("admin", { section: "imports" }) }, "See what waits")),
    ];
  });
  body.reload();
  return body;
}
