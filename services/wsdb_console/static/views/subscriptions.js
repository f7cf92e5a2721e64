// An account's subscriptions: their stations, their addresses, and the forms that change them.

import { linkTo } from "../address.js";
import { pause } from "../api.js";
import { confirmButton } from "../confirm.js";
import { fill, h, note, tag } from "../dom.js";
import { keepDraft } from "../drafts.js";
import { field, form } from "../forms.js";
import { action, listing } from "../states.js";
import { count, sentence, time } from "../words.js";

const APPROVAL_INTERVAL_MS = 5000;
const awaitedIn = (rows) => rows.flatMap((each) => each.claims).filter((claim) => !claim.is_approved && !claim.rejection).length;

/** A column pasted from a spreadsheet will do. A space may be part of one name, as in "WNPB TV". */
const callsignsIn = (text) => text.split(/[,;\n\t]/).map((each) => each.trim()).filter(Boolean);

export const callsignsField = (text, hint, required = true) => h("label.field.whole",
  h("span", "Call signs"), h("textarea", { name: "callsigns", rows: 3, required }, text), h("small", hint));

export function subscriptions({ api, query, signal, caller: { role } }) {
  let awaited = 0;
  const secret = h("div", { tabindex: -1 });
  const path = ({ id }, step = "") => `/v1/subscriptions/${id}${step}`;

  function showSecret({ webhook_secret: text }) {
    fill(secret, text && note("warn", "Copy the webhook's signing secret now. It is not shown again: ", h("code", text)));
  }
  async function refresh() {
    await list.reload();
    if (secret.firstChild) secret.focus();
  }

  const editButton = (each) => confirmButton("Edit", () => ({
    title: "Change this subscription",
    text: "Messages that are waiting go to the new addresses.",
    fields: [
      each.claims.length > 0 && callsignsField(each.callsigns.join(", "), "One that you add waits for approval. The others keep theirs."),
      addressFields(each),
      each.claims.length > 0 && digestField(each.wants_digest),
    ],
    label: "Save",
  }), (values) => api.put(path(each), { ...wishOf(values), ...deviceOf(each) }).then(showSecret), refresh);

  const secretButton = (each) => confirmButton("New secret", () => ({
    title: "Replace the webhook's secret?",
    text: "The old one signs nothing more. What your receiver refuses meanwhile is tried again.",
    label: "Replace it",
  }), () => api.post(path(each, "/secret")).then(showSecret), refresh);

  const removeButton = (each) => confirmButton("Remove", () => ({
    title: "Remove this subscription?",
    text: each.claims.length
      ? `Notices to ${each.claims.length > 1 ? count(each.claims.length, "station") : each.callsign} will no longer reach you this way, and a new claim needs a new approval.`
      : "News of your devices will no longer reach you this way.",
    label: "Remove it",
  }), () => api.remove(path(each)), list.reload);

  /** The test's outcome takes the place of what was known of the webhook. */
  function webhook(each) {
    const state = h("div", { role: "status" }, failureOf(each, "webhook"));
    async function test() {
      const { is_delivered: isDelivered, outcome } = await api.post(path(each, "/test"));
      fill(state, isDelivered ? tag("good", "Test delivered") : tag("bad", "Test failed"), " ", h("small", outcome));
    }
    if (!each.webhook_url) return state.firstChild && h("div.address", "Your webhook said that it was gone, and was removed.", state);
    return h("div.address", each.webhook_url, state, h("div.row", action("Test", test), secretButton(each)));
  }

  const list = listing(api, {
    title: "Subscriptions",
    path: "/v1/subscriptions",
    empty: "You have no subscriptions, so nothing will arrive. Add one below.",
    onRows: (rows) => (awaited = awaitedIn(rows)),
    columns: {
      To: (each) => [each.claims.length ? claimsByState(each.claims) : h("div.claims", tag("good", "Active"), h("div", each.device ?? "All your devices")),
        h("div.row", editButton(each), removeButton(each))],
      By: (each) => [
        each.email && h("div.address", each.email, h("div", failureOf(each, "smtp"))),
        webhook(each),
        !each.email && !each.webhook_url && "This page",
      ],
    },
  });
  list.classList.add("subscriptions");

  /** This page is left open, and no message tells of an administrator's decision. */
  async function followApprovals() {
    while (!signal.aborted) {
      await pause(APPROVAL_INTERVAL_MS);
      // The stream beside it already says when the server cannot be reached.
      const rows = awaited > 0 && (await api.get("/v1/subscriptions").catch(() => null));
      if (rows && awaitedIn(rows) !== awaited) await list.reload();
    }
  }
  followApprovals();

  const wish = keepDraft(form([
    role !== "operator" && callsignsField(query.callsign, "One or many, with commas or one to a line. An administrator approves them.", role === "broadcaster"),
    addressFields({}),
    role !== "operator" && digestField(true),
  ], "Subscribe", async (values) => {
    showSecret(await api.post("/v1/subscriptions", wishOf(values)));
    wish.reset();
    await refresh();
  }), `subscription ${query.callsign ?? ""}`);
  return [list, secret, wish];
}

const addressFields = ({ email, webhook_url: url }) => [
  field("Email (optional)", "email", { whole: true, type: "email", required: false, value: email }),
  field("Webhook (optional)", "webhook_url", { whole: true, type: "url", required: false, value: url }),
];

const digestField = (checked) => h("label.whole.row", h("input", { type: "checkbox", name: "digest", checked }), "A weekly digest of new devices");

const wishOf = ({ callsigns, email, webhook_url: url, digest }) =>
  ({ callsigns: callsigns ? callsignsIn(callsigns) : null, email: email || null, webhook_url: url || null, wants_digest: Boolean(digest) });

function deviceOf({ device }) {
  const [, fcc_id, serial] = /^([^/]*)\/(.*)$/.exec(device ?? "") ?? [];
  return { fcc_id, serial };
}

function failureOf({ failing }, method) {
  const failure = failing.find((each) => each.method === method);
  return failure && [tag("bad", "Failing"), " ", h("small", `Since ${time(failure.since)}: ${failure.reason}`)];
}

function stateOf({ rejection, warning, is_approved: isApproved }) {
  if (rejection) return ["bad", "Rejected", sentence(rejection)];
  if (warning) return ["warn", "No station", warning];
  return isApproved ? ["good", "Active"] : ["warn", "Awaits approval"];
}

const claimsByState = (claims) => [...Map.groupBy(claims, (each) => stateOf(each).join()).values()].map((alike) => {
  const [tone, label, why] = stateOf(alike[0]);
  return h("div.claims", tag(tone, label), " ", why && h("small", why),
    h("div", alike.map((each, index) => [index > 0 && ", ", each.is_approved && each.station
      ? h("a", { href: linkTo("interference", { callsign: each.station }), title: "The devices near it" }, each.station)
      : h("span", each.station ?? each.callsign)])));
});
