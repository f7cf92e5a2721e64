// Reports an error in a station's record, and shows what became of earlier reports.

import { linkTo } from "../address.js";
import { h, note, tag } from "../dom.js";
import { field, form } from "../forms.js";
import { listing, slot } from "../states.js";
import { time } from "../words.js";
import { FIELD_LABELS, cityOf } from "./station_record.js";

const MOST_TRANSMITTERS = 1000;
const MOST_VALUE_CHARACTERS = 200;
const MOST_REASON_CHARACTERS = 250; // with the value, this keeps within the API's 500

/** A report names the column and its right value first, so that the administrator's form can take them up. */
const describe = (column, value, reason) => (column ? `${column} should be "${value}". ${reason}` : reason);

export function proposedIn(description) {
  const [, column, value] = /^(\w+) should be "(.*?)"\. /.exec(description) ?? [];
  return Object.hasOwn(FIELD_LABELS, column) ? { column, value } : {};
}

/** An imported record's id is its source, kind, name, channel and number. */
export function recordName(entityId) {
  const [, kind, name, channel] = /^[^/]+\/([^/]+)\/(.+)\/(\d+)\/\d+$/.exec(entityId) ?? [];
  if (kind !== "tv-station") return entityId;
  return h("a", { href: linkTo("station", { callsign: name, id: entityId }) }, `${name}, channel ${channel}`);
}

export default {
  title: "Report an error",
  purpose: "An administrator checks each report. A correction holds until the source changes its record.",
  parent: "station",
  roles: ["broadcaster", "licensee", "operator"],
  render({ api, query }) {
    const reports = listing(api, {
      title: "Your reports",
      path: "/v1/error-reports",
      empty: "You have reported no errors.",
      columns: {
        Report: (each) => [h("div", recordName(each.entity_id)), h("div", each.description), h("small", time(each.reported_at))],
        Outcome: ({ outcome }) => (outcome === null ? tag("warn", "Waiting") : [h("div", tag("good", "Settled")), outcome]),
      },
    });
    const editor = slot(note("", "To report an error, first ", h("a", { href: linkTo("station") }, "find the station"), "."));
    if (query.callsign) {
      editor.load("Loading the station…", () => api.get("/v1/stations", { callsign: query.callsign, limit: MOST_TRANSMITTERS }), (found) => {
        const station = found.find((each) => each.entity_id === query.id);
        if (!station) return note("warn", "That record has changed or gone. ", h("a", { href: linkTo("station", { q: query.callsign }) }, "Find the station again"), ".");
        return reportForm(station, async (description) => {
          await api.post("/v1/error-reports", { entity_id: station.entity_id, description });
          editor.show(note("good", h("b", "Sent. "), "The outcome will be listed below. Until then, the record stays as it is."));
          reports.reload();
        });
      });
    }
    return [editor, reports];
  },
};

function reportForm(station, send) {
  const held = h("small");
  const element = form([
    field("What is wrong", "column", { options: { ...FIELD_LABELS, "": "Something else" }, value: "erp_kw" }),
    field("The right value", "value", { maxlength: MOST_VALUE_CHARACTERS, hint: held }),
    field("How you know", "reason", { whole: true, maxlength: MOST_REASON_CHARACTERS, hint: "Such as the licence's file number, and how to reach you." }),
  ], "Send report", ({ column, value, reason }) => send(describe(column, value, reason)));

  function showHeld() {
    const { column, value } = element.elements;
    value.disabled = value.parentElement.hidden = !column.value;
    held.textContent = `The record has ${String(station[column.value] ?? "none").slice(0, 40)}.`;
  }
  element.elements.column.addEventListener("change", showHeld);
  showHeld();
  return [h("h2", recordName(station.entity_id), " ", h("small", cityOf(station))), element];
}
