// A network on the map: its sites and links, their names, and a legend that is printed with them.

import { fill, h } from "../dom.js";
import { leaflet } from "../map.js";
import { level, SAFE_MARGIN_DB, TONES } from "./predictions.js";

const MOST_NAMED = 40;
const [TOWER_PX, CUSTOMER_PX, LEGEND_PX] = [9, 6, 110];
const NAME_OFFSETS_PX = { top: [0, -5], bottom: [0, 5], left: [-2, 0], right: [2, 0] };
const LINK_LEGEND = { good: `${SAFE_MARGIN_DB} dB or more`, warn: "Marginal", bad: "Too weak or closed" };

/** `onSite` hears of a click on a site's marker, by the site's index. */
export function networkMap({ map, signal }, onSite) {
  const [layer, linkLegend, coverageLegend] = [map.layer(), h("div.legend"), h("div.legend")];
  const legend = Object.assign(L.control({ position: "bottomleft" }), { onAdd: () => h("div.map-legend", linkLegend, coverageLegend) }).addTo(leaflet);
  let [names, markers] = [[], []];

  /** Hides each name that would cover an earlier one, or a marker. */
  function thinNames() {
    const taken = markers.map((each) => each.getElement().getBoundingClientRect());
    names.forEach((name, index) => {
      const box = name.getElement().getBoundingClientRect();
      const isClear = !taken.some((other, at) => at !== index && (name.isOfTower ? at >= markers.length : true) && overlaps(box, other));
      name.getElement().style.visibility = isClear ? "" : "hidden";
      if (isClear) taken.push(box);
    });
  }

  /** A site's `tower` is the index of the one that it is joined to. `verdicts` go by index too. */
  function draw(sites, verdicts = new Map()) {
    const tone = (index) => TONES[verdicts.get(index)] ?? "";
    const urgency = (index) => (sites[index].is_tower ? 0 : { bad: 1, warn: 2 }[tone(index)] ?? 3);
    const order = [...sites.keys()].sort((one, other) => urgency(one) - urgency(other));
    layer.clearLayers();
    sites.forEach((site, index) => {
      if (!site.is_tower && sites[site.tower]) L.polyline([sites[site.tower], site], { className: `link ${tone(index)}`, interactive: false }).addTo(layer);
    });
    // Those that matter most are drawn last, and so on top.
    markers = order.toReversed().map((index) => marker(sites[index], tone(index), onSite && (() => onSite(index))).addTo(layer)).reverse().slice(0, MOST_NAMED);
    names = order.slice(0, MOST_NAMED).map((index) => nameOf(sites, index).addTo(layer));
    fill(linkLegend, verdicts.size > 0 && Object.entries(LINK_LEGEND).map(([own, words]) => h("span", h(`i.${own}`), words)));
    thinNames();
  }

  /** The sites' bounds, with room under them for the legend. */
  function bounds() {
    const own = layer.getBounds();
    const room = ((own.getNorth() - own.getSouth()) * LEGEND_PX) / Math.max(leaflet.getSize().y, LEGEND_PX);
    return own.extend([own.getSouth() - room, own.getWest()]);
  }

  const showBands = (margins) => fill(coverageLegend, margins.length > 0 && ["Coverage", margins.map((db) => h("span", h(`i.margin-${db}`), level(db)))]);
  leaflet.on("moveend resize", thinNames);
  signal.addEventListener("abort", () => {
    leaflet.off("moveend resize", thinNames);
    legend.remove();
  });
  return { draw, showBands, bounds };
}

const overlaps = (one, other) => one.left < other.right && other.left < one.right && one.top < other.bottom && other.top < one.bottom;

function marker(site, tone, onClick) {
  const own = L.circleMarker(site, { radius: site.is_tower ? TOWER_PX : CUSTOMER_PX, className: `site ${tone}`, bubblingMouseEvents: false });
  if (site.name) own.bindTooltip(h("span", site.name), { direction: "top" });
  return onClick ? own.on("click", ({ originalEvent }) => originalEvent.detail < 2 && onClick()) : own;
}

/** A name goes on the side where it hides least of its site's links. */
function nameOf(sites, index) {
  const site = sites[index];
  const ends = site.is_tower ? sites.filter((each) => each.tower === index && !each.is_tower) : [sites[site.tower] ?? site];
  const above = ends.filter((end) => end.lat > site.lat).length;
  const direction = site.is_tower ? (2 * above > ends.length ? "bottom" : "top") : ends[0].lon > site.lon ? "left" : "right";
  const name = L.tooltip(L.latLng(site), { permanent: true, className: site.is_tower ? "site-name of-tower" : "site-name", direction, offset: NAME_OFFSETS_PX[direction] });
  return Object.assign(name.setContent(h("span", site.label ?? site.name ?? "")), { isOfTower: site.is_tower });
}
