// A link seen from the side: the ground on a curved earth, the line of sight, and the Fresnel zone.

import { h } from "../dom.js";

const [WIDTH, HEIGHT] = [480, 220];
const [LEFT, RIGHT, TOP, BOTTOM] = [44, 12, 10, 22];

function svg(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat(Infinity));
  return element;
}

/** About `count` round numbers from `least` to `most`. */
function ticks(least, most, count) {
  const rough = (most - least) / count;
  const step = [1, 2, 5, 10].map((each) => each * 10 ** Math.floor(Math.log10(rough))).find((each) => each >= rough);
  const first = Math.ceil(least / step);
  return Array.from({ length: Math.floor(most / step) - first + 1 }, (_, index) => +((first + index) * step).toPrecision(6));
}

export function profileChart(answer, description) {
  const { ground_m: ground, sight_m: sight, fresnel_m: radii } = answer.profile;
  const last = ground.length - 1;
  // The answer's ray sags over a flat earth. Here the ray is straight, and the earth bulges.
  const ray = sight.map((_, post) => sight[0] + ((sight[last] - sight[0]) * post) / last);
  const land = ground.map((metres, post) => metres + ray[post] - sight[post]);
  const [above, below] = [1, -1].map((side) => ray.map((metres, post) => metres + side * radii[post]));
  const [lowest, highest] = [Math.min(...land), Math.max(...land, ...above)];
  const [floor, ceiling] = [lowest - 0.15 * (highest - lowest) - 1, highest + 1];
  const x = (share) => +(LEFT + share * (WIDTH - LEFT - RIGHT)).toFixed(1);
  const y = (metres) => +(TOP + ((ceiling - Math.max(metres, floor)) / (ceiling - floor)) * (HEIGHT - TOP - BOTTOM)).toFixed(1);
  const points = (heights) => heights.map((metres, post) => `${x(post / last)},${y(metres)}`);
  const mast = (post) => [
    svg("line.mast", { x1: x(post / last), x2: x(post / last), y1: y(land[post]), y2: y(ray[post]) }),
    svg("circle.antenna", { cx: x(post / last), cy: y(ray[post]), r: 3.5 }),
  ];
  const tightest = Math.round((answer.tightest_km / answer.distance_km) * last);
  return h("figure.profile",
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `Terrain profile. ${description}` },
      ticks(floor, ceiling, 5).map((metres) => [
        svg("line.grid", { x1: LEFT, x2: x(1), y1: y(metres), y2: y(metres) }),
        svg("text", { x: LEFT - 6, y: y(metres) + 4, "text-anchor": "end" }, metres.toLocaleString()),
      ]),
      ticks(0, answer.distance_km, 6).map((km) => svg("text", { x: x(km / answer.distance_km), y: HEIGHT - 6, "text-anchor": "middle" }, km ? String(km) : "0 km")),
      svg("polygon.ground", { points: [`${x(0)},${y(floor)}`, ...points(land), `${x(1)},${y(floor)}`].join(" ") }),
      svg("polygon.fresnel", { points: [...points(above), ...points(below).reverse()].join(" ") }),
      svg("line.sight", { x1: x(0), x2: x(1), y1: y(ray[0]), y2: y(ray[last]) }),
      answer.fresnel_clearance < 1 ? svg("circle.tightest", { cx: x(tightest / last), cy: y(land[tightest]), r: 4 }) : [],
      mast(0), mast(last)),
    h("figcaption", h("div.legend", h("i.ground"), "Ground, in metres, with the earth's curve", h("i.fresnel"), "First Fresnel zone"), h("p", description)));
}
