// The fields of a station's record, by the export's column names, as engineers say them.

import { h } from "../dom.js";
import { length } from "../units.js";

const metres = (value) => `${length(value, "m")} (${length(value, "ft", 0)})`;

export const FIELDS = {
  callsign: { label: "Call sign" },
  channel: { label: "RF channel" },
  facility_id: { label: "Facility ID" },
  service_type: { label: "Service" },
  city: { label: "City" },
  state: { label: "State" },
  latitude: { label: "Latitude", unit: "degrees", shown: (value) => sexagesimal(value, "NS") },
  longitude: { label: "Longitude", unit: "degrees", shown: (value) => sexagesimal(value, "EW") },
  erp_kw: { label: "ERP", unit: "kW", shown: (value) => `${value} kW` },
  height_amsl: { label: "Height above sea level", unit: "m", shown: metres },
  height_agl: { label: "Height above ground", unit: "m", shown: metres },
  height_aat: { label: "Height above average terrain", unit: "m", shown: metres },
  antenna_pattern: { label: "Antenna pattern", unit: "azimuth:field, …", shown: (value) => `Directional, ${value.split(",").length} points` },
  antenna_rotation: { label: "Pattern rotation", unit: "degrees", shown: (value) => `${value}°` },
  file_number: { label: "File number" },
};

/** A value as people read it, of a station's field or of any other record's column. */
export const valueInWords = (name, value) => (value === null ? "not given" : (FIELDS[name]?.shown ?? String)(value));

export const cityOf = ({ city, state, country_code: country }) => [city, state, country !== "USA" && country].filter(Boolean).join(", ");

export const recordList = (station) => h("dl.record", Object.entries(FIELDS).map(([name, { label }]) =>
  h("div", h("dt", label), h(station[name] === null ? "dd.soft" : "dd", valueInWords(name, station[name])))));

/** As a licence gives it, after the decimal degrees. */
function sexagesimal(degrees, sides) {
  const tenths = Math.round(Math.abs(degrees) * 36_000);
  const [whole, minutes, seconds] = [Math.floor(tenths / 36_000), Math.floor(tenths / 600) % 60, (tenths % 600) / 10];
  return `${+degrees.toFixed(6)} (${whole}° ${minutes}′ ${seconds.toFixed(1)}″ ${sides[+(degrees < 0)]})`;
}
