// One past grant, replayed from the data of its time. It prints as a record for the FCC.

import { linkTo } from "../address.js";
import { h, note, table, tag } from "../dom.js";
import { download } from "../download.js";
import { slot } from "../states.js";
import { place, sentence, watts } from "../words.js";

const CHOICE = ["fcc_id", "serial", "at", "account", "report", "data_version", "lat", "lon"];
const CAUSES = {
  order: "Withheld by an order",
  "order-on-master": "Withheld by an order on its master",
  airtime: "Withheld for spent airtime",
  plan: "Not cleared by a plan",
  device: "Outside the device's range",
};

export default {
  label: "Why?",
  title: "Record of a grant",
  purpose: "What a device was granted, and why, from the data in force at the time.",
  roles: ["operator", "broadcaster", "licensee"],
  styles: "/console/views/why.css",
  parent: "interference",
  isMapless: true,
  render({ api, query }) {
    if (!query.fcc_id || !query.serial) return note("", "Press Why? beside a grant, on a device's page or in an interference report.");
    const body = slot();
    const choice = Object.fromEntries(CHOICE.map((name) => [name, query[name]]));
    const back = query.report
      ? h("a", { href: linkTo("report", { id: query.report }) }, "Back to the report")
      : h("a", { href: linkTo("device", { fcc_id: query.fcc_id, serial: query.serial, account: query.account }) }, "Back to the device");
    body.load("Replaying the grant…", () => api.get("/v1/replay", choice), recordView);
    return [h("p.screen-only", back), body];
  },
};

function recordView(record) {
  const { answer } = record;
  return [
    note(record.is_reproduced ? "good" : "warn", record.verdict),
    record.withheld.map((each) => note("warn", h("b", `${CAUSES[each.cause]}. `), sentence(`47 CFR ${each.reason}`.replace(/^47 CFR (?!\d)/, "")))),
    answer?.warnings.map((text) => note("warn", sentence(text))),
    h("dl.grant-record", Object.entries(factsOf(record)).filter(([, value]) => value).map(([name, value]) => [h("dt", name), h("dd", value)])),
    h("p.row.screen-only",
      h("button", { type: "button", onclick: () => print() }, "Print"),
      h("button", { type: "button", onclick: () => download(`grant-${record.serial}-${record.at}.json`, JSON.stringify(record, null, 2), "application/json") }, "Save the record")),
    record.channels.length > 0 && h("div.replayed", table("Channels", record.channels, {
      Channel: (each) => each.channel,
      Granted: (each) => power(each.granted_dbm),
      ...(answer && { Allowed: (each) => power(each.allowed_dbm), Why: reasons }),
    })),
    h("p", h("small", `This record was made at ${utc(record.made_at)}.`)),
  ];
}

const factsOf = ({ answer, ...record }) => ({
  Device: `${record.fcc_id}, serial number ${record.serial}`,
  Account: record.account,
  Class: record.device_class,
  [answer?.inner_area ? "In a fence around" : "Place"]: `${place(answer ?? record)}${answer ? `, to within ${answer.uncertainty_m} m` : ""}`,
  Antenna: `${+record.height_m.toFixed(1)} m above the ground${answer ? `, ${answer.haat_m} m HAAT` : ""}`,
  Granted: `${utc(record.from)} to ${utc(record.to)}`,
  "Last poll": utc(record.last_poll),
  "Replayed for": utc(record.at),
  "Data version": record.data_version,
  Rules: answer?.rules,
  Terrain: answer?.terrain.map((tile) => `${tile.name} (${tile.digest})`).join(", "),
});

const reasons = (channel) => [
  channel.withheld_by && h("div", tag("warn", CAUSES[channel.withheld_by])),
  !channel.is_explained && h("div", tag("bad", "Not explained")),
  channel.limited_by.map((each) => h("div", sentence(each.reason), " ", h("small.cite", `47 CFR ${each.rule}`))),
];

const power = (dbm) => (dbm ? [h("b", watts(dbm)), " ", h("small", `${dbm} dBm`)] : "None");

// To the second, and the same wherever the record is read.
const utc = (when) => `${new Date(when).toISOString().slice(0, 19).replace("T", " ")} UTC`;
