// The field in which every page takes a place: a town, a ZIP code, a call sign or coordinates.

import { client } from "./api.js";
import { likelySlips, parsePlace, readCoordinates } from "./coordinates.js";
import { fill, h, note } from "./dom.js";
import { fieldError } from "./field_errors.js";
import { seemsServed } from "./served.js";
import { place } from "./words.js";

const HINT = "A town, ZIP code, call sign or coordinates. Or click the map.";
const EXACT_HINT = "Paste its coordinates or its link from a street map, or click the map.";
const KINDS = { town: "Town", zip: "ZIP code", county: "County", station: "TV station" };
const POINTS = { town: "The middle of the town: ", zip: "The middle of the ZIP code: ", county: "The middle of the county: ", station: "Its transmitter: " };
const ROUGH_FIX_M = 100; // a browser that knows no better has guessed from its network
const TYPING_PAUSE_MS = 180;
const MOST_CHARACTERS = 100;
const LOCATING = { enableHighAccuracy: true, timeout: 20_000, maximumAge: 60_000 };
let fieldsMade = 0;

/**
 * `value` is text, or a place with `lat`, `lon` and perhaps a `name`. `onPlace` hears of a place
 * that is picked from the suggestions or found by the browser.
 *
 * `form` hands on the field's value as coordinates. The input's `placeName` is then the name that
 * they were found by, if any. A place that has a name is only rough: see `exactPlaceField`.
 */
export function placeField(value, { label = "Location", name = "place", hint = HINT, required = true, onPlace } = {}) {
  const id = `place-${(fieldsMade += 1)}`;
  const status = h("small", { id: `${id}-status`, "aria-live": "polite" }, hint);
  const input = h("input", {
    id, name, required, placeholder: "Colby, KS or 39.39, -101.05", autocomplete: "off", spellcheck: "false",
    "aria-describedby": status.id,
  });
  const suggestions = suggestionList(input, choose);
  let named = null;

  function show(found) {
    named = found.name ? found : null;
    input.value = found.name || place(found);
    describe();
  }

  const describe = () => fill(status, input.placeName ? [POINTS[named.kind], place(named)] : hint);

  function choose(found) {
    show(found);
    input.dispatchEvent(new Event("input", { bubbles: true }));
    suggestions.close();
    onPlace?.(found);
  }

  function accept(meant) {
    choose(meant);
    input.form?.requestSubmit();
  }

  async function locate() {
    fill(status, "Asking your browser…");
    const before = input.value;
    try {
      const { coords } = await new Promise((...outcomes) => navigator.geolocation.getCurrentPosition(...outcomes, LOCATING));
      if (input.value !== before) return; // a place was given meanwhile
      const within = `${Math.round(coords.accuracy).toLocaleString()} m`;
      choose({ lat: coords.latitude, lon: coords.longitude, name: coords.accuracy > ROUGH_FIX_M ? `Within ${within} of you` : null });
      fill(status, `Your browser puts you within ${within} of here.`);
    } catch (error) {
      const why = !isSecureContext ? "needs HTTPS to tell" : error.code === error.PERMISSION_DENIED ? "is not allowed to tell" : "could not find";
      fill(status, `Your browser ${why} where you are. Type a place, or click the map.`);
    }
  }

  input.coordinates = async () => {
    suggestions.close();
    const text = input.value.trim();
    if (text !== named?.name) {
      named = null;
      fill(status, hint);
      if (!isName(text)) return checkedCoordinates(text, accept);
      const [best] = await search(text);
      // Another search for the same text may have put the full name there already.
      if (![text, best?.name].includes(input.value.trim())) throw new DOMException("The place was changed meanwhile.", "AbortError");
      if (!best) throw new Error(`no town, ZIP code or call sign is called "${text}". Check the spelling, or give coordinates, as in 39.39, -101.05`);
      if (!best.is_exact) throw offering(`no place is called "${text}"`, best, accept);
      show(best);
    }
    return `${named.lat}, ${named.lon}`;
  };
  Object.defineProperty(input, "placeName", { get: () => (input.value.trim() === named?.name ? named.name : null) });
  input.addEventListener("input", describe);
  input.choose = choose;

  if (typeof value === "string") input.value = value;
  else if (value) show(value);
  return h("div.field.place.whole",
    h("label", { for: id }, label), input, h("button.plain", { type: "button", onclick: locate }, "Use my location"),
    suggestions.element, status);
}

/**
 * The field for a place that is to be registered or protected. A name or a street address gives
 * only the middle of a town or ZIP code, so it moves the map there, and `form` refuses it.
 *
 * It takes the map's clicks. `onPlace` hears of each exact place, and of null when there is none.
 */
export function exactPlaceField(value, { map, onPlace, hint = EXACT_HINT, ...options }) {
  const element = placeField(value, { ...options, hint, onPlace: settle });
  const [input, advice] = [element.querySelector("input"), h("div.place-advice")];
  const anyCoordinates = input.coordinates;
  const isRough = () => Boolean(input.placeName) || isName(input.value.trim());
  let reported = null;

  function report(where) {
    const before = reported;
    reported = where && place(where);
    if (reported !== before) onPlace(where);
  }

  /** Deals with a place that the user has finished giving. */
  async function settle() {
    const text = input.value.trim();
    if (!isRough()) return report(exactIn(text));
    report(null);
    fill(advice, note("warn", "A name or a street address finds only the middle of its town or ZIP code, and a browser may only guess. Either can be kilometres off. ",
      streetMapLink("Find it on OpenStreetMap", `search?${new URLSearchParams({ query: text })}`), ", and paste its coordinates here."));
    const near = input.placeName ? parsePlace(await anyCoordinates()) : await search(text).then(([best]) => best, () => null);
    if (near && input.isConnected && input.value.trim() === text) map.reveal(near);
  }

  input.coordinates = async () => {
    if (isRough()) throw fieldError(input.name, "this is not an exact place");
    return anyCoordinates();
  };
  input.placeholder = "Latitude, longitude";
  input.addEventListener("input", () => {
    const where = exactIn(input.value);
    fill(advice);
    report(where && seemsServed(where) ? where : null); // half-typed coordinates must not move the map
  });
  input.addEventListener("change", settle);
  map.onPick((where) => {
    if (map.zoomInIfCoarse(where)) fill(advice, note("", "The map is closer now. Click again, on the exact spot."));
    else input.choose(where);
  });
  element.append(advice);
  queueMicrotask(settle);
  return element;
}

/** Our own map has no streets. Nothing is sent to this one unless the user follows the link. */
export const streetMapLink = (text, path) => h("a", { href: `https://www.openstreetmap.org/${path}`, target: "_blank", rel: "noreferrer" }, text);

function exactIn(text) {
  const where = readCoordinates(text);
  return where && Math.abs(where.lat) <= 90 && Math.abs(where.lon) <= 180 ? where : null;
}

const search = (q, signal) => client(signal).get("/v1/places", { q, limit: 6 });

const isName = (text) =>
  text.length <= MOST_CHARACTERS && !readCoordinates(text) && /^\d{3,5}(-\d{0,4})?$|^(?!https?:|geo:).*\p{L}{2}|^[a-z]\d\d/iu.test(text);

const offering = (message, meant, accept) =>
  Object.assign(new Error(message), { offer: { label: `Use ${meant.name ?? place(meant)}`, accept: () => accept(meant) } });

function checkedCoordinates(text, accept) {
  const given = readCoordinates(text);
  const meant = given && !seemsServed(given) && likelySlips(given).find(seemsServed);
  if (meant) throw offering(`${place(given)} is outside the area served. ${meant.slip}`, meant, accept);
  const { lat, lon } = parsePlace(text);
  return `${lat.toFixed(7)}, ${lon.toFixed(7)}`;
}

/** Makes the input a combobox, as the ARIA Authoring Practices describe one. */
function suggestionList(input, choose) {
  const element = h("ul", { id: `${input.id}-list`, role: "listbox", "aria-label": "Matching places" });
  let [found, active, timer, asking] = [[], -1, null, new AbortController()];

  function draw(places, index = -1) {
    [found, active] = [places, index];
    fill(element, found.map((each, own) =>
      h("li", { id: `${input.id}-${own}`, role: "option", "aria-selected": String(own === active), onclick: () => choose(each) },
        h("span", each.name), h("small", KINDS[each.kind]))));
    element.hidden = !found.length;
    input.setAttribute("aria-expanded", found.length > 0);
    if (active < 0) input.removeAttribute("aria-activedescendant");
    else input.setAttribute("aria-activedescendant", `${input.id}-${active}`);
  }

  function close() {
    clearTimeout(timer);
    asking.abort();
    draw([]);
  }

  function suggest() {
    clearTimeout(timer);
    asking.abort();
    const text = input.value.trim();
    if (!isName(text)) return draw([]);
    draw(found);
    const { signal } = (asking = new AbortController());
    // A failure is not shown here, since sending the form searches again and reports it.
    timer = setTimeout(() => search(text, signal).then(draw, () => signal.aborted || draw([])), TYPING_PAUSE_MS);
  }

  function onKey(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && found.length) draw(found, active + step < 0 ? found.length - 1 : (active + step) % found.length);
    else if (event.key === "Enter" && active >= 0) choose(found[active]);
    else if (event.key === "Escape" && found.length) close();
    else return;
    event.preventDefault();
  }

  for (const [name, value] of Object.entries({ role: "combobox", "aria-autocomplete": "list", "aria-controls": element.id })) input.setAttribute(name, value);
  input.addEventListener("input", suggest);
  input.addEventListener("keydown", onKey);
  input.addEventListener("blur", close);
  element.addEventListener("mousedown", (event) => event.preventDefault()); // or the input would blur first
  draw([]);
  return { element, close };
}
