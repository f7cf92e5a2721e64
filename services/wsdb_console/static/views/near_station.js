// Each device that was granted a station's channel, or one next to it, near its contour.

import { linkTo } from "../address.js";
import { now } from "../clock.js";
import { figures, h, note } from "../dom.js";
import { keepDraft } from "../drafts.js";
import { field, form } from "../forms.js";
import { byDevice, deviceTable, drawDevices, gapNotes, saveGrants } from "../grant_list.js";
import { action, slot } from "../states.js";
import { contourOf, drawStation } from "./station.js";

const DEVICES_SHOWN = 200;
const CONTOURS_SHOWN = 10;
const DAY_MS = 86_400_000;
const SPANS = { 1: "24 hours", 7: "7 days", 30: "30 days" };

export const stationForm = ({ callsign, days }) => keepDraft(form([
  field("Call sign", "callsign", { value: callsign, maxlength: 100 }),
  field("Granted in the last", "days", { options: SPANS, value: days }),
], "List devices", (values) => { location.hash = linkTo("interference", values); }), "devices-near-station");

export function nearStation({ api, map, query: { callsign, days }, caller }) {
  const [view, contours, sites] = [slot(), map.layer(), map.layer()];
  const from = new Date(now() - (days in SPANS ? days : 1) * DAY_MS).toISOString();

  async function drawContours() {
    const matches = await api.get("/v1/stations", { q: callsign, limit: CONTOURS_SHOWN });
    for (const station of matches.filter((each) => each.callsign === matches[0].callsign)) {
      drawStation(contours, station, await contourOf(api, station, { lat: station.latitude, lon: station.longitude }));
    }
  }
  async function fetch() {
    const found = await Promise.all([api.get("/v1/grants", { callsign, from }), api.get("/v1/grants/gaps", { from })]);
    await drawContours();
    return found;
  }
  const save = () => saveGrants(api, "devices-near-station", { callsign, from, format: "csv" });

  view.load("Looking…", fetch, ([grants, gaps]) => {
    const all = byDevice(grants);
    const devices = all.slice(0, DEVICES_SHOWN);
    const total = (isCoChannel) => all.reduce((sum, each) => sum + (each.isCoChannel === isCoChannel) * each.count, 0).toLocaleString();
    drawDevices(sites, null, devices);
    map.fit(contours.getBounds().extend(sites.getBounds()));
    const whose = caller.role === "operator" ? "None of your devices" : "No device";
    if (!all.length) return [gapNotes(gaps), note("good", `${whose} near ${callsign} was granted its channel, or one next to it, in that time.`)];
    return [
      gapNotes(gaps),
      figures({ "On its channel": total(true), "Only next to it": total(false), "Nearest to its contour": `${all[0].distance_km.toFixed(1)} km` }),
      deviceTable(devices, { isLinked: caller.role !== "broadcaster" }),
      all.length > devices.length && note("", `These are the nearest ${devices.length} of ${all.length.toLocaleString()}. The file holds them all.`),
      h("div.screen-only", action("Save CSV", save)),
    ];
  });
  return view;
}
