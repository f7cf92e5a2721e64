// A booking's place: it must be exact, and its maker confirms it by the circle on the map.

import { fill, h } from "../dom.js";
import { circle, site } from "../map.js";
import { exactPlaceField, streetMapLink } from "../place_field.js";
import { RULES } from "../rules.js";
import { count, place } from "../words.js";

const CLOSEST_ZOOM = 13; // any closer, and no town's name is in sight
const HUNDREDTH_DEGREE_M = 1100;

const isRounded = ({ lat, lon }) => [lat, lon].every((degrees) => +degrees.toFixed(2) === degrees);

/** The points of a booking, each with the circles that portable and fixed radios are kept out of. */
function protectedCircles(points) {
  const { portable, fixed } = RULES.microphone_km;
  return points.flatMap((point) => [circle(point, fixed, "required"), circle(point, portable, "protected"), site(point)]);
}

/**
 * The fields `place` and `confirmed`, whose value is the place that was confirmed. `points` are the
 * booking's, of which only the first can be moved. If `isBooked`, that one needs no new confirmation.
 */
export function venueFields(map, { points: [first, ...others], isBooked, onPlace }) {
  const drawn = map.layer();
  const box = h("input", { type: "checkbox", name: "confirmed", required: true });
  const { portable, fixed, above_10_w: furthest } = RULES.microphone_km;
  const reach = h("small");
  const confirmation = h("div.note.venue-check", h("label", box, h("b", "The shaded circle on the map covers the venue")), reach);

  function show(where) {
    drawn.clearLayers();
    box.disabled = confirmation.hidden = !where;
    box.value = where ? place(where) : "";
    box.checked = Boolean(isBooked && where && place(where) === place(first));
    if (!where) return;
    fill(reach, `Portable radios are kept ${1000 * portable} m from ${place(where)}. Fixed ones are kept outside the dashed circle, at ${fixed} km, and the strongest at ${furthest} km.`,
      others.length > 0 && ` This booking has ${count(others.length, "more point")}, which will stay.`,
      isRounded(where) && h("b", ` Coordinates with two decimals can be over ${HUNDREDTH_DEGREE_M / 2} m off, so give more if you have them.`),
      " ", streetMapLink("Check it on OpenStreetMap", `?mlat=${where.lat}&mlon=${where.lon}&zoom=16`));
    protectedCircles([where, ...others]).forEach((shape) => shape.addTo(drawn));
    map.fit(drawn.getBounds(), CLOSEST_ZOOM);
  }

  show(first?.name ? null : first);
  return [exactPlaceField(first, { map, label: "Venue", onPlace: (where) => { show(where); onPlace(where); } }), confirmation];
}
