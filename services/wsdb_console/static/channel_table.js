// A planning answer as rows: on the page, on paper and in a spreadsheet.

import { h, table, tag } from "./dom.js";
import { downloadCsv } from "./download.js";
import { count, sentence, watts } from "./words.js";

const KINDS = { channel: "Channel", bonded: "Bonded", slots: "Slots", gap: "Duplex gap" };

addEventListener("beforeprint", () => document.querySelectorAll("details.closed-channels").forEach((each) => (each.open = true)));

function rowsOf({ channels, bonded, slots, duplex_gap: gap }) {
  const powerOf = (number) => channels.find(({ channel }) => channel === number).max_eirp_dbm;
  return [
    ...channels.map((each) => ({ ...each, kind: "channel", channels: [each.channel] })),
    ...bonded.map((run) => ({ ...run, kind: "bonded", remark: "Used as one, 3 MHz in from each end" })),
    ...slots.map((run) => ({ ...run, kind: "slots", max_eirp_dbm: powerOf(run.channels[0]), remark: `${count(run.slots, "slot")} of 100 kHz` })),
    { ...gap, kind: "gap", channels: [] },
  ];
}

/** `choose` is called with a channel whose number is pressed. */
export function channelTable(answer, choose) {
  const rows = rowsOf(answer);
  const isClosedChannel = (row) => row.kind === "channel" && !row.max_eirp_dbm;
  const [listed, closed] = [rows.filter((row) => !isClosedChannel(row)), rows.filter(isClosedChannel)];
  function name({ kind, channels }) {
    if (kind === "channel") return h("button.printed", { type: "button", onclick: () => choose(channels[0]) }, channels[0]);
    return [h("b", KINDS[kind]), " ", h("span", [...new Set([channels[0], channels.at(-1)])].join("–"))];
  }
  const columns = { Channel: name, MHz: (row) => `${row.start_hz / 1e6}–${row.stop_hz / 1e6}` };
  const why = (row) => h("small", row.remark ?? row.limited_by.slice(0, 1).map(({ reason }) => sentence(reason).slice(0, -1)));
  return h("div.channel-table",
    table("Spectrum that may be used", listed, {
      ...columns,
      EIRP: ({ max_eirp_dbm: dbm }) => (dbm ? [h("b", watts(dbm)), " ", h("small", `${dbm} dBm`)] : tag("bad", "Closed")),
      ...(rows.some((row) => row.transmitter) && { Conducted: ({ transmitter }) => transmitter && `${transmitter.conducted_dbm} dBm` }),
      "Limited by": why,
    }),
    closed.length > 0 && h("details.closed-channels",
      h("summary", count(closed.length, "closed channel")),
      table("Spectrum that is closed", closed, { ...columns, "Closed by": why })));
}

/** Every row repeats the question, so that the files of several sites can be pasted together. */
export function downloadChannels(fileName, siteName, answer, gain) {
  downloadCsv(fileName, rowsOf(answer), {
    name: () => siteName,
    lat: () => answer.lat,
    lon: () => answer.lon,
    device: () => answer.device,
    height_m: () => answer.height_m,
    haat_m: () => answer.haat_m,
    gain_dbi: () => gain,
    kind: (row) => KINDS[row.kind],
    first_channel: (row) => row.channels[0],
    last_channel: (row) => row.channels.at(-1),
    start_mhz: (row) => row.start_hz / 1e6,
    stop_mhz: (row) => row.stop_hz / 1e6,
    max_eirp_dbm: (row) => row.max_eirp_dbm,
    conducted_dbm: (row) => row.transmitter?.conducted_dbm,
    limited_by: (row) => row.limited_by?.map(({ reason, rule }) => `${reason} (47 CFR ${rule})`).join("; "),
    needs_notice: () => answer.needs_notice,
    at: () => answer.at,
    data_version: () => answer.data_version,
    warnings: () => answer.warnings.join("; "),
  });
}
