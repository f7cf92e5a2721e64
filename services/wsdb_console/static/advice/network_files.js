// Saves a network's plan, with the columns that `wsdb network --csv` gives.
// `shown` maps each tower's site to its channel.

import { downloadCsv, downloadKml } from "../download.js";

const nameOf = (shown) => (shown.size > 1 ? `network-${shown.size}-towers` : `network-channel-${[...shown.values()][0].channel}`);

export function saveCsv(answer, shown) {
  const rows = rowsOf(answer, shown);
  downloadCsv(`${nameOf(shown)}.csv`, rows, Object.fromEntries(Object.keys(rows[0]).map((key) => [key, (row) => row[key]])));
}

export function saveKml(answer, shown) {
  const point = ({ lat, lon }) => ({ type: "Point", coordinates: [lon, lat] });
  const withLink = (site) => ({ type: "GeometryCollection", geometries: [point(site), { type: "LineString", coordinates: [answer.sites[site.tower], site].map(({ lat, lon }) => [lon, lat]) }] });
  downloadKml(`${nameOf(shown)}.kml`, rowsOf(answer, shown).map((row, index) => ({
    geometry: answer.sites[index].is_tower ? point(row) : withLink(answer.sites[index]),
    properties: Object.fromEntries(Object.entries(row).filter(([, value]) => value !== undefined && value !== null && value !== "")),
  })));
}

function rowsOf({ sites, towers, warnings }, shown) {
  const bySite = (name) => new Map([...shown.values()].flatMap((channel) => channel[name].map((each) => [each.site, each])));
  const [links, obstacles] = [bySite("links"), bySite("obstacles")];
  return sites.map((site, index) => {
    const [channel, link, obstacle] = [shown.get(site.tower), links.get(index), obstacles.get(index)];
    return {
      name: site.name,
      lat: site.lat,
      lon: site.lon,
      height_m: site.height_m,
      gain_dbi: site.gain_dbi,
      distance_km: site.distance_km,
      bearing_deg: site.bearing_deg,
      line_of_sight: { true: "yes", false: "no" }[site.is_line_of_sight],
      channel: channel.channel,
      max_eirp_dbm: site.is_tower ? channel.tower_eirp_dbm : link?.max_eirp_dbm,
      predicted_loss_db: link?.loss_db,
      predicted_down_snr_db: link?.down_snr_db,
      predicted_up_snr_db: link?.up_snr_db,
      predicted_margin_db: link?.margin_db,
      obstacle: obstacle?.reason,
      cure_height_m: obstacle?.cure_height_m,
      cure_eirp_dbm: obstacle?.cure_eirp_dbm,
      warnings: (index === towers[0].site ? warnings : site.warnings).join("; "),
      role: site.is_tower ? "tower" : "customer",
      served_by: site.is_tower ? null : sites[site.tower].name,
      surroundings: site.surroundings,
      verdict: link?.verdict,
      predicted_chance: link?.chance,
      remedies: obstacle?.remedies.join("; "),
    };
  });
}
