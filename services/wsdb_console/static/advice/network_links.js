// One tower's links on one channel, and what stands in their way.

import { linkTo } from "../address.js";
import { h, table } from "../dom.js";
import { fromMetres, length, toMetres } from "../units.js";
import { count, place, sentence, watts } from "../words.js";
import { level, marginTag, percent } from "./predictions.js";

const OBSTACLES_AT_FIRST = 4;

/** `onHeight` hears of a site and a height to try there, and `onEdit` of a site to change. */
export function linksOn(answer, tower, channel, view) {
  const rows = channel.links.map((link) => ({ site: answer.sites[link.site], link }))
    .sort((one, other) => (one.link.margin_db ?? -Infinity) - (other.link.margin_db ?? -Infinity));
  const whose = answer.towers.length > 1 ? ` from ${tower.name}` : "";
  const facts = ({ site, link }) => [
    `${site.distance_km.toFixed(1)} km`, `aim ${Math.round(site.bearing_deg) % 360}°`, `${length(site.height_m, view.units)} up`,
    link.eirp_dbm < link.max_eirp_dbm ? level(link.eirp_dbm, "dBm") : watts(link.max_eirp_dbm), !site.is_line_of_sight && "no line of sight",
  ].filter(Boolean).map((text) => text.replaceAll(" ", "\u00a0")).join(" · ");
  return [
    h("h2", `Links${whose} on channel ${channel.channel}, weakest first`),
    channel.obstacles.length > 0 && obstacleCard(channel, view),
    h("div.links", table(`Links${whose}`, rows, {
      Customer: (row) => [
        h("a", { href: profileLink(answer, tower, channel, row, view.units) }, row.site.name), row.site.warnings.length > 0 && "*",
        h("button.plain", { "aria-label": `Change ${row.site.name}`, onclick: () => view.onEdit(row.link.site) }, "Change"),
        h("small.facts", facts(row), h("span.print-only", ` · ${place(row.site)}`)),
      ],
      Margin: ({ link }) => marginTag(link.margin_db),
      Chance: ({ link }) => percent(link.chance),
    })),
  ];
}

/** Where the plan knows more of the noise than the Link page would predict, that goes with it. */
function profileLink({ survey, towers, sensitivity_dbm: sensitivity }, tower, { channel }, { site, link }, units) {
  const end = (prefix, own, noise) => Object.entries({
    lat: own.lat, lon: own.lon, height: own.height_m, gain: own.gain_dbi, name: own.name, surroundings: own.surroundings, max_eirp_dbm: own.max_eirp_dbm,
    noise_dbm: (survey || towers.length > 1 || own.noise_dbm) && noise,
  }).map(([name, value]) => [prefix + name, value]);
  return linkTo("link", {
    ...Object.fromEntries([...end("", tower, link.up_noise_dbm), ...end("to_", site, link.down_noise_dbm)]),
    ...(survey && { correction_db: link.correction_db, deviation_db: link.deviation_db }), channel, sensitivity, units,
  });
}

function obstacleCard({ obstacles, weak_links: weak, marginal_links: marginal }, view) {
  const items = obstacles.map((each) => obstacle(each, view));
  const later = items.slice(OBSTACLES_AT_FIRST);
  const unlisted = weak + marginal - obstacles.filter((each) => each.kind !== "closed").length;
  function showAll({ target }) {
    later.forEach((item) => item.classList.remove("print-only"));
    target.remove();
  }
  later.forEach((item) => item.classList.add("print-only"));
  return h("div.card.link-advice",
    h("ul.obstacles", items, unlisted > 0 && h("li.soft", `And ${count(unlisted, "more weak or marginal link")}.`)),
    later.length > 0 && h("button.plain", { onclick: showAll }, `Show advice for ${later.length} more`));
}

export function obstacle({ site, name, kind, reason, cure_height_m: cure, cure_eirp_dbm: dbm, tried, remedies }, { units, onHeight }) {
  const said = h("li", h("b", name), `: ${sentence(reason).replace(/^The/, "the").replace(/^Inside/, "inside")} `);
  if (cure === null) {
    const trial = ({ height_m: metres, margin_db: db }) => `${length(metres, units, 0)} (${db === null ? "closed" : level(Math.floor(db))})`.replaceAll(" ", "\u00a0");
    said.append(h("span.soft",
      kind === "closed" && "No height would open it.",
      kind !== "closed" && !tried.length && "No taller mast was tried. ",
      tried.length > 0 && `No mast that was tried cures it: ${tried.map(trial).join(", ")}. `,
      remedies.length > 0 && `What would help: ${remedies.join("; ")}.`));
    return said;
  }
  // The words give the very height that the button sets, which is never over a limit in metres.
  const metres = toMetres(fromMetres(cure, units), units);
  const height = length(metres, units, 2);
  const outcome = kind === "closed" ? `would open it, at ${watts(dbm)}` : `would give it ${level(Math.floor(tried.at(-1).margin_db))}`;
  said.append(`An antenna ${height} up ${outcome}. `, h("button.plain", { "aria-label": `Try ${height} at ${name}`, onclick: () => onHeight(site, metres) }, `Try ${height}`));
  return said;
}
