// Who changed what, in one service's audit trail at a time.

import { h } from "../../dom.js";
import { field, form } from "../../forms.js";
import { listing } from "../../states.js";
import { time } from "../../words.js";

const TRAILS = {
  registry: "Keys, members, devices, plans and orders",
  ingestion: "Imports, bookings and registrations",
  notification: "Subscriptions and webhooks",
};

export function audit({ api, query, remember }) {
  let list = entries(api, query);
  const filter = (label, name, options) => field(label, name, { required: false, value: query[name], ...options });
  const finder = form([
    field("Trail", "trail", { options: TRAILS, value: query.trail }),
    filter("Actor", "actor", { hint: "Part of an email, or of a key's ID." }),
    filter("Account", "account"),
    filter("Action", "action", { hint: "Or how it begins, such as revoke." }),
    filter("From", "from", { type: "datetime-local" }),
    filter("To", "to", { type: "datetime-local" }),
  ], "Find entries", (values) => {
    remember(values);
    list.replaceWith((list = entries(api, values)));
  });
  finder.reload = () => list.reload();
  return [finder, list];
}

function entries(api, { trail, actor, account, action, from, to }) {
  const inUtc = (local) => new Date(local || NaN).toJSON();
  return listing(api, {
    title: "Audit trail",
    path: `/v1/audit/${Object.hasOwn(TRAILS, trail) ? trail : "registry"}`,
    query: { actor, account, action, from: inUtc(from), to: inUtc(to) },
    empty: "No entry matches.",
    columns: {
      Who: (each) => [h("div", each.actor), h("small", time(each.at))],
      What: ({ action: done, subject, details }) => [
        h("div", h("b", done), " ", subject),
        Object.keys(details).length > 0 && h("details", h("summary", "Details"), h("code", JSON.stringify(details))),
      ],
    },
  });
}
