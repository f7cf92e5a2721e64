// The area that this database serves, as a simplified outline.

let polygons = [];

export function setServedArea({ geometry: { type, coordinates } }) {
  polygons = type === "Polygon" ? [coordinates] : coordinates;
}

/** Good to about a kilometre, so it may suggest or steer, but never refuse. */
export const seemsServed = (place) =>
  polygons.some((rings) => rings.filter((ring) => encloses(ring, place)).length % 2 === 1);

function encloses(ring, { lat, lon }) {
  let isInside = false;
  for (let index = 1; index < ring.length; index += 1) {
    const [[x0, y0], [x1, y1]] = [ring[index - 1], ring[index]];
    if (y0 > lat !== y1 > lat && lon < x0 + ((lat - y0) * (x1 - x0)) / (y1 - y0)) isInside = !isInside;
  }
  return isInside;
}

export const servedRings = () => polygons.flat();
