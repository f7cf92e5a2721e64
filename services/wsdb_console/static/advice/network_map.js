// A network on the map: its sites and links, their names, and a legend that is printed with them.

import { fill, h } from "../dom.js";
import { leaflet } from "../map.js";
import { level, SAFE_MARGIN_DB, TONES } from "./predictions.js";

const MOST_NAMED = 40;
const [TOWER_PX, CUSTOMER_PX] = [9, 6];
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
    names = order.slice(0, MOST_NAMED).map((index) => nameOf(sites[index], sites[sites[index].tower]).addTo(layer));
    fill(linkLegend, verdicts.size > 0 && Object.entries(LINK_LEGEND).map(([own, words]) => h("span", h(`i.${own}`), words)));
    thinNames();
  }

  const showBands = (margins) => fill(coverageLegend, margins.length > 0 && ["Coverage", margins.map((db) => h("span", h(`i.margin-${db}`), level(db)))]);
  leaflet.on("moveend resize", thinNames);
  signal.addEventListener("abort", () => {
    leaflet.off("moveend resize", thinNames);
    legend.remove();
  });
  return { draw, showBands, bounds: () => layer.getBounds() };
}

const overlaps = (one, other) => one.left < other.right && other.left < one.right && one.top < other.bottom && other.top < one.bottom;

function marker(site, tone, onClick) {
  const own = L.circleMarker(site, { radius: site.is_tower ? TOWER_PX : CUSTOMER_PX, className: `site ${tone}`, bubblingMouseEvents: false });
  if (site.name) own.bindTooltip(h("span", site.name), { direction: "top" });
  return onClick ? own.on("click", ({ originalEvent }) => originalEvent.detail < 2 && onClick()) : own;
}

/** A customer's name is on the side away from its tower, where it hides no part of its link. */
function nameOf(site, tower) {
  const side = site.is_tower || !tower ? 0 : site.lon < tower.lon ? -1 : 1;
  const name = L.tooltip(L.latLng(site), {
    permanent: true, className: site.is_tower ? "site-name of-tower" : "site-name",
    direction: ["left", "top", "right"][side + 1], offset: [2 * side, side ? 0 : -TOWER_PX / 2],
  });
  return Object.assign(name.setContent(h("span", site.label ?? site.name ?? "")), { isOfTower: site.is_tower });
}
