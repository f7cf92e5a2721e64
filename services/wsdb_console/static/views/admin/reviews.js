// All that waits for an administrator's decision.

import { linkTo } from "../../address.js";
import { confirmButton, confirmed } from "../../confirm.js";
import { fill, h, note } from "../../dom.js";
import { field } from "../../forms.js";
import { action, listing } from "../../states.js";
import { ago, place, sentence } from "../../words.js";
import { UNITS_HINT, changeField, changesIn, changesOf, reportSummary, stationIn, stationRecord } from "../record_changes.js";
import { FIELDS } from "../station_record.js";
import { callsignsField } from "../subscriptions.js";
import { deviceConflicts, flaggedRegistrations, reasons } from "./oversight.js";

const reasonField = () => field("Reason, which they will see", "reason", { whole: true, maxlength: 500 });

export const reviews = ({ api, onDataChanged }) => [
  keyRequests(api), claims(api), errorReports(api, onDataChanged), flaggedRegistrations(api), flaggedDevices(api), deviceConflicts(api),
];

function keyRequests(api) {
  const decide = ({ id }, step, body) => api.post(`/v1/keys/requests/${id}/${step}`, body);
  const approval = ({ name, role, account }) => () => ({
    title: `Give ${name} a key?`,
    text: `It will have the role ${role}. They hold it already, and it starts to work at once. Nothing that they wrote has been verified.`,
    fields: [field("Account (optional)", "account", { whole: true, required: false, hint: `If empty, it ${account ? `joins ${account}` : "gets a new one"}. Naming an account gives them its records.` })],
    label: "Approve the key",
  });
  const warned = h("div");
  async function approve(request, { account }) {
    const { warnings } = await decide(request, "approval", { account: account || null });
    fill(warned, warnings.map((each) => note("warn", sentence(each))));
  }
  const rejection = ({ name }) => () => ({ title: `Turn ${name} down?`, text: "Their key will never work.", fields: [reasonField()], label: "Reject the request" });
  const list = listing(api, {
    title: "Requests for keys",
    path: "/v1/keys/requests",
    empty: "Nobody is waiting for a key.",
    columns: {
      From: (each) => [h("div", each.name), h("small", each.email)],
      For: (each) => [h("div", each.purpose), h("small", `${each.role}, asked ${ago(each.asked_at)}${each.account ? `, signed in to ${each.account}` : ""}`)],
      Review: (each) => h("div.row",
        confirmButton("Approve", approval(each), (values) => approve(each, values), list.reload),
        confirmButton("Reject", rejection(each), (body) => decide(each, "rejection", body), list.reload)),
    },
  });
  list.append(warned);
  return list;
}

function claims(api) {
  const waiting = (subscription) => subscription.claims.filter((each) => !each.is_approved && !each.rejection);
  const names = (subscription) => waiting(subscription).map((each) => each.callsign);
  // A decision names the stations that were shown, so none that is added meanwhile rides on it.
  const decide = ({ id }, step, callsigns, reason) => api.post(`/v1/subscriptions/${id}/${step}`, { callsigns, reason });
  const rejection = (each) => () => ({
    title: `Reject the claim of ${each.account}?`,
    text: "That account will get none of these stations' notices.",
    fields: [callsignsField(names(each).join("\n"), "One to a line. Take out any that you mean to approve."), reasonField()],
    label: "Reject the claim",
  });
  const matchOf = ({ station, facility_id: id }) => (station ? `${station}, facility ${id || "unknown"}` : "No station matches");
  const list = listing(api, {
    title: "Claims to stations",
    path: "/v1/subscriptions",
    query: { waiting: true },
    empty: "No broadcaster is waiting for approval.",
    columns: {
      Claim: (each) => waiting(each).map((claim) => h("div", claim.callsign, " ", h("small", matchOf(claim)))),
      By: (each) => [h("div", each.account), h("small", each.email)],
      Review: (each) => h("div.row",
        action(names(each).length > 1 ? `Approve all ${names(each).length}` : "Approve", () => decide(each, "approval", names(each)).then(list.reload)),
        confirmButton("Reject", rejection(each), ({ callsigns, reason }) => decide(each, "rejection", callsigns.split("\n").filter(Boolean), reason), list.reload)),
    },
  });
  return list;
}

function errorReports(api, onDataChanged) {
  const settle = ({ id }, resolution) => api.post(`/v1/error-reports/${id}/resolution`, resolution);
  const outcomeField = (value) => field("Outcome, which they will see", "outcome", { whole: true, maxlength: 500, value });
  const reload = () => { list.reload(); onDataChanged(); };

  async function offerCorrection(report) {
    const [station, proposed] = [stationIn(report.entity_id), changesOf(report)];
    const record = station && (await stationRecord(api, station));
    const others = station
      ? Object.keys(FIELDS).filter((column) => !(column in proposed)).map((column) => changeField(column, record))
      : [field("Column, as in the export", "column", { required: false }), field("New value", "value", { required: false })];
    const question = {
      title: "Correct the record?",
      text: `${report.entity_id} changes at once, and stays corrected for as long as imports repeat the error. ${UNITS_HINT}`,
      fields: [
        Object.entries(proposed).map(([column, value]) => changeField(column, record, value)),
        h("details", { open: Object.keys(proposed).length === 0 }, h("summary", "Other fields"), h("div.pair", others)),
        outcomeField("The record is corrected"),
      ],
      label: "Correct it",
    };
    function apply({ outcome, column, value, ...values }) {
      if (Boolean(column) !== Boolean(value)) throw new Error("give both the column and its new value");
      const changes = { ...changesIn(values), ...(column && { [column]: value }) };
      if (Object.keys(changes).length === 0) throw new Error("give at least one new value, or go back and reject the report");
      return settle(report, { outcome, changes });
    }
    confirmed(question, apply).then((isDone) => isDone && reload());
  }
  const removal = ({ entity_id: id }) => ({ title: "Strike the record out?", text: `${id} loses its protection at once, and devices may then be granted its channel.`, fields: [outcomeField()], label: "Strike it out" });
  const rejection = () => ({ title: "Leave the record as it is?", text: "The report is rejected, and nothing changes.", fields: [outcomeField()], label: "Reject the report" });

  const list = listing(api, {
    title: "Reported errors",
    path: "/v1/error-reports",
    query: { waiting: true },
    empty: "No report of an error is open.",
    columns: {
      Report: (each) => [reportSummary(each), h("small", `${each.account}, ${ago(each.reported_at)}`)],
      Review: (each) => h("div.row",
        action("Correct", () => offerCorrection(each)),
        confirmButton("Strike out", () => removal(each), ({ outcome }) => settle(each, { outcome, remove: true }), reload),
        confirmButton("Reject", rejection, ({ outcome }) => settle(each, { outcome }), reload)),
    },
  });
  return list;
}

function flaggedDevices(api) {
  const list = listing(api, {
    title: "Flagged devices",
    path: "/v1/devices",
    query: { flagged: true },
    empty: "No device looks false.",
    columns: {
      Device: (each) => [
        h("div", h("a", { href: linkTo("device", { fcc_id: each.fcc_id, serial: each.serial, account: each.account }) }, each.serial)),
        h("small", `${each.is_registered ? each.owner_name : `Account ${each.account}`}, at ${place(each)}`),
      ],
      Why: reasons,
      Review: ({ fcc_id, serial }) => action("Mark reviewed", () => api.post("/v1/devices/reviews", { fcc_id, serial }).then(list.reload)),
    },
  });
  return list;
}
