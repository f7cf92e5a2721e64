// The changes that an error report asks for: as fields to fill in, and as a list to read.

import { linkTo } from "../address.js";
import { h } from "../dom.js";
import { field } from "../forms.js";
import { FIELDS, valueInWords } from "./station_record.js";

const PREFIX = "changes.";
const MOST_TRANSMITTERS = 1000;

export const UNITS_HINT = 'Any unit will do, as in 250 W, 1200 ft or 39 14 31 N. To clear a field, type "none".';

const labelOf = (column) => FIELDS[column]?.label ?? column.replaceAll("_", " ");

/** The station's record, or undefined if it has changed its name or gone. */
export const stationRecord = async (api, { callsign, id }) =>
  (await api.get("/v1/stations", { callsign, limit: MOST_TRANSMITTERS })).find((each) => each.entity_id === id);

/** An imported record's id is its source, kind, name, channel and number. Null if it is no station's. */
export function stationIn(id) {
  const [, callsign, channel] = /^[^/]+\/tv-station\/(.+)\/(\d+)\/\d+$/.exec(id) ?? [];
  return callsign ? { callsign, channel, id } : null;
}

export function recordName(id) {
  const { callsign, channel } = stationIn(id) ?? {};
  return callsign ? h("a", { href: linkTo("station", { callsign, id }) }, `${callsign}, channel ${channel}`) : id;
}

/** A field for one column's right value. `record`, if it is known, gives the value held now. */
export function changeField(column, record, value) {
  const unit = FIELDS[column]?.unit;
  return field(unit ? `${labelOf(column)} (${unit})` : labelOf(column), PREFIX + column, {
    required: false, autocomplete: "off", value: value === null ? "none" : value,
    hint: record && column in record && `Now: ${valueInWords(column, record[column])}`,
  });
}

/** The API's `changes`, from those of a form's `changeField`s that were filled in. */
export const changesIn = (values) =>
  Object.fromEntries(Object.entries(values).filter(([name, text]) => name.startsWith(PREFIX) && text).map(([name, text]) => [name.slice(PREFIX.length), text]));

/** Reports from before they held `changes` begin by naming one. */
export function changesOf({ changes, description }) {
  const [, column, value] = /^(\w+) should be "(.*?)"\. /.exec(description) ?? [];
  return Object.keys(changes).length === 0 && Object.hasOwn(FIELDS, column) ? { [column]: value } : changes;
}

export const reportSummary = ({ entity_id: id, changes, description }) => [
  h("div", recordName(id)),
  Object.entries(changes).map(([column, value]) => h("div", `${labelOf(column)}: `, h("b", valueInWords(column, value)))),
  h("div", description),
];
