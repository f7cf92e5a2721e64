// Reports errors in a station's record, and shows what became of earlier reports.

import { linkTo } from "../address.js";
import { bringIntoView, h, note, tag } from "../dom.js";
import { keepDraft } from "../drafts.js";
import { field, form } from "../forms.js";
import { site } from "../map.js";
import { listing, slot } from "../states.js";
import { time } from "../words.js";
import { UNITS_HINT, changeField, changesIn, recordName, reportSummary, stationRecord } from "./record_changes.js";
import { FIELDS, cityOf } from "./station_record.js";

const DECISIONS = { corrected: ["good", "Corrected"], removed: ["warn", "Struck out"], rejected: ["bad", "Rejected"] };

export default {
  title: "Report an error",
  purpose: "An administrator checks each report. A correction holds until the source changes its record.",
  parent: "station",
  roles: ["broadcaster", "licensee", "operator"],
  render({ api, map, query }) {
    const reports = listing(api, {
      title: "Your reports",
      path: "/v1/error-reports",
      empty: "You have reported no errors.",
      columns: {
        Report: (each) => [reportSummary(each), h("small", time(each.reported_at))],
        Outcome: ({ outcome, decision }) => (outcome === null ? tag("warn", "Waiting") : [h("div", tag(...(DECISIONS[decision] ?? ["", "Settled"]))), outcome]),
      },
    });
    const editor = slot(note("", "To report an error, first ", h("a", { href: linkTo("station") }, "find the station"), "."));

    async function send(report) {
      await api.post("/v1/error-reports", report);
      editor.show(
        note("good", h("b", "Sent. "), "It is listed below, as it was read. Until it is settled, the record stays as it is."),
        h("p", h("button", { onclick: edit }, "Report another error in this record")));
      await reports.reload();
      bringIntoView(editor);
    }

    const edit = () => editor.load("Loading the station…", () => stationRecord(api, query), (station) => {
      if (!station) return note("warn", "That record has changed or gone. ", h("a", { href: linkTo("station", { q: query.callsign }) }, "Find the station again"), ".");
      const where = { lat: station.latitude, lon: station.longitude };
      site(where, `${station.callsign}'s transmitter`).addTo(marker.clearLayers());
      map.reveal(where);
      return reportForm(station, send);
    });
    const marker = map.layer();
    if (query.callsign) edit();
    return [editor, reports];
  },
};

function reportForm(station, send) {
  const element = form([
    h("small", "Give the right value of each field that is wrong, and leave the rest empty. ", UNITS_HINT),
    Object.keys(FIELDS).map((column) => changeField(column, station)),
    field("How you know", "description", { whole: true, maxlength: 500, hint: "Such as the licence's file number, and how to reach you. Say here if anything else is wrong." }),
  ], "Send report", (values) => send({ entity_id: station.entity_id, description: values.description, changes: changesIn(values) }));
  return [h("h2", recordName(station.entity_id), " ", h("small", cityOf(station))), keepDraft(element, `correction ${station.entity_id}`)];
}
