// Saves a network's plan on one channel, with the columns that `wsdb network --csv` gives.

import { downloadCsv, downloadKml } from "../download.js";

export function saveCsv(answer, channel) {
  const rows = rowsOf(answer, channel);
  downloadCsv(`network-channel-${channel.channel}.csv`, rows, Object.fromEntries(Object.keys(rows[0]).map((key) => [key, (row) => row[key]])));
}

export function saveKml(answer, channel) {
  const [tower] = answer.sites;
  const point = ({ lat, lon }) => ({ type: "Point", coordinates: [lon, lat] });
  const withLink = (site) => ({ type: "GeometryCollection", geometries: [point(site), { type: "LineString", coordinates: [tower, site].map(({ lat, lon }) => [lon, lat]) }] });
  downloadKml(`network-channel-${channel.channel}.kml`, rowsOf(answer, channel).map((row, index) => ({
    geometry: index ? withLink(row) : point(row),
    properties: Object.fromEntries(Object.entries(row).filter(([, value]) => value !== undefined && value !== null && value !== "")),
  })));
}

function rowsOf({ sites, warnings }, channel) {
  return sites.map((site, index) => {
    const link = channel.links[index - 1];
    const obstacle = channel.obstacles.find((each) => each.site === index);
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
      max_eirp_dbm: index ? link?.max_eirp_dbm : channel.tower_eirp_dbm,
      predicted_loss_db: link?.loss_db,
      predicted_down_snr_db: link?.down_snr_db,
      predicted_up_snr_db: link?.up_snr_db,
      predicted_margin_db: link?.margin_db,
      obstacle: obstacle?.reason,
      cure_height_m: obstacle?.cure_height_m,
      cure_eirp_dbm: obstacle?.cure_eirp_dbm,
      warnings: (index ? site.warnings : warnings).join("; "),
    };
  });
}
