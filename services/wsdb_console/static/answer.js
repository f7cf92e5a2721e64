// A planning answer, for a site or a fence: its figures, its spectrum, and what limits a channel.

import { channelTable } from "./channel_table.js";
import { outlookChart, spectrumChart } from "./charts.js";
import { bringIntoView, figures, fill, h, note, tag } from "./dom.js";
import { area, circle, labelled } from "./map.js";
import { RULES } from "./rules.js";
import { failure } from "./states.js";
import { length } from "./units.js";
import { NOTICE_PERIOD, OUTLOOK, count, sentence, watts } from "./words.js";

/**
 * `limits` is the map layer to draw on. `onChoice` hears of each channel that is chosen.
 * A planner's page also gives `advice`, the buttons that are its `tools`, which bring the table
 * of channels, and `filing`, a function that gives the address at which to file a plan.
 */
export function answerView(answer, { api, map, limits, channel, onChoice, units = "m", advice, tools, filing }) {
  const open = answer.channels.filter((each) => each.max_eirp_dbm);
  const detail = h("div", { "aria-live": "polite" }, h("p.soft.screen-only", "Choose a channel to see what limits it."));

  async function choose(number) {
    const chosen = answer.channels.find((each) => each.channel === number);
    if (!chosen) return;
    const card = channelCard(answer, chosen);
    fill(detail, card);
    limits.clearLayers();
    onChoice?.(number);
    try {
      const shapes = await Promise.all(drawnLimits(chosen).map((each) => shapesOf(api, answer, each)));
      if (!card.isConnected || !shapes.length) return;
      shapes.flat().forEach((shape) => shape.addTo(limits));
      map.fit(limits.getBounds().extend(answer.fence ? area(answer.fence).getBounds() : answer));
    } catch (error) {
      if (error.name !== "AbortError") card.append(failure(error, () => choose(number)));
    }
  }

  const chart = spectrumChart(answer, channel, (number) => {
    choose(number);
    bringIntoView(detail.querySelector("li") ?? detail);
  });
  function chooseInChart(number) {
    chart.querySelector(`input[value="${number}"]`).click();
    detail.scrollIntoView({ block: "center" });
  }

  limits.clearLayers();
  choose(channel);
  return [
    figures({
      "Channels open": `${open.length} of ${answer.channels.length}`,
      [answer.device === "narrowband" ? "EIRP per 100 kHz" : "Highest EIRP"]: open.length ? watts(Math.max(...open.map((each) => each.max_eirp_dbm))) : "none",
      [answer.fence ? "Highest HAAT" : "Antenna HAAT"]: length(answer.haat_m, units, 0),
    }),
    !open.length && note("warn", "No channel is open here. Choose one to see why, or try a lower antenna."),
    open.length > 0 && answer.needs_notice && note("warn", h("p", noticeText(answer.notify)),
      filing && h("button", { type: "button", onclick: () => (location.hash = filing()) }, "File the plan")),
    answer.warnings.filter((text) => !text.startsWith("DEMO")).map((text) => note("warn", sentence(text))),
    chart,
    detail,
    advice,
    tools && [h("div.row.apart.table-heading", h("h2", "Channels"), h("div.row", tools)), channelTable(answer, chooseInChart)],
    answer.outlook && [h("h2", `The next ${OUTLOOK}`), outlookChart(answer)],
  ];
}

function noticeText(stations) {
  const names = [...new Set(stations.map((each) => each.callsign))];
  const whom = names.length ? `notice to ${count(names.length, "station")}: ${names.join(", ")}` : "wait";
  return `Above ${RULES.notice_haat_m} m HAAT, a device needs a plan and ${NOTICE_PERIOD} ${whom}.`;
}

function channelCard(answer, { channel, start_hz: start, stop_hz: stop, max_eirp_dbm: dbm, limited_by: limits }) {
  const isDrawn = !answer.fence && limits.some((each) => each.entity_id && each.required_km && each.distance_km);
  return h("div.card",
    h("div.row.apart",
      h("h3", `Channel ${channel} `, h("small", `${start / 1e6}–${stop / 1e6} MHz`)),
      dbm ? tag("good", `${watts(dbm)} · ${dbm} dBm`) : tag("bad", "Closed")),
    h("ul", limits.map((each) => h("li", sentence(each.reason), " ", h("small.cite", `47 CFR ${each.rule}`)))),
    isDrawn && h("p", h("small", `For ${dbm ? "more power" : "any power"}, the dashed circle must clear what is drawn in orange.`)));
}

const limitLabel = ({ entity, entity_channel: channel }) => (channel ? `${entity} · channel ${channel}` : entity);

const zonesOf = (api, { lat, lon, as_of }, limit) => api.get("/v1/map/protection", { entity_id: limit.entity_id, lat, lon, as_of });

/** GeoJSON features, for a file, of every zone that is drawn for any of the answer's channels. */
export async function limitFeatures(api, answer) {
  const limits = new Map(answer.channels.flatMap(drawnLimits).map((limit) => [limit.entity_id, limit]));
  const features = await Promise.all([...limits.values()].map(async (limit) => {
    const limited = answer.channels.filter((each) => each.limited_by.some(({ entity_id: id }) => id === limit.entity_id));
    const shared = { name: limitLabel(limit), "Limits channels": limited.map((each) => each.channel).join(", ") };
    return (await zonesOf(api, answer, limit)).features.map(({ geometry, properties }) =>
      ({ geometry, properties: { ...shared, Rule: `47 CFR ${properties.rule}`, ...(!answer.fence && { "Distance (km)": properties.distance_km }) } }));
  }));
  return features.flat();
}

const drawnLimits = (channel) => channel.limited_by.filter((each) => each.entity_id);

async function shapesOf(api, answer, limit) {
  const { lat, lon } = answer;
  const zones = await zonesOf(api, answer, limit);
  const shapes = [labelled(area(zones, "protected"), limitLabel(limit))];
  if (answer.fence) return shapes;
  if (limit.required_km) shapes.push(circle({ lat, lon }, limit.required_km, "required"));
  if (limit.distance_km) {
    // A receive site has several zones, and the limit's distance tells which one it means.
    const error = ({ properties }) => Math.abs(properties.distance_km - limit.distance_km);
    const { nearest } = zones.features.toSorted((one, other) => error(one) - error(other))[0].properties;
    const label = h("span", `${limit.distance_km.toFixed(1)} km to ${limit.entity}`);
    shapes.push(
      L.polyline([{ lat, lon }, nearest], { className: "measured", interactive: false }),
      L.circleMarker(nearest, { radius: 3, className: "protected", interactive: false })
        .bindTooltip(label, { permanent: true, direction: nearest.lon < lon ? "left" : "right" }));
  }
  return shapes;
}
