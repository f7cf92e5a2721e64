// Finds the channels at a venue that are free for wireless microphones. It needs no key.

import { linkTo } from "../address.js";
import { megahertz, noiseLevel } from "../advice/predictions.js";
import { parsePlace } from "../coordinates.js";
import { bringIntoView, figures, fill, h, note, table } from "../dom.js";
import { downloadCsv } from "../download.js";
import { form, placeField } from "../forms.js";
import { area, circle, labelled, site } from "../map.js";
import { RULES } from "../rules.js";
import { failure, slot } from "../states.js";
import { place, sentence } from "../words.js";
import { zoneName } from "../zoned_time.js";

const isUhf = ({ channel }) => RULES.band_channels.uhf.includes(channel);

export default {
  label: "Microphones",
  title: "Find microphone channels",
  purpose: "The channels at a venue that are free of TV and land mobile radio.",
  styles: "/console/views/microphones.css",
  render(context) {
    const { api, map, query, remember } = context;
    const [users, marker] = [map.layer(), map.layer()];
    const result = slot(note("", "Give the venue, or click the map. You need no key for this."));

    function find({ place: text }) {
      const venue = parsePlace(text);
      const name = question.elements.place.placeName;
      const isAsLinked = venue.lat === +query.lat && venue.lon === +query.lon;
      const chosen = isAsLinked ? query : {};
      remember({ ...venue, name, channels: chosen.channels, channel: chosen.channel }, { push: !isAsLinked });
      users.clearLayers();
      // The form does not wait for this, so that a newer venue is never turned away.
      result.load("Looking for TV stations and land mobile users…", () => api.get("/v1/venue-channels", { ...venue, noise: true }), (answer) => {
        site(venue).addTo(marker.clearLayers());
        map.reveal(venue);
        return venueView(answer, { ...context, users, name, chosen });
      }).then(() => isAsLinked || bringIntoView(result.querySelector(".figures") ?? result));
    }

    /** An answer never stays under a venue that it is not for. */
    function forget() {
      users.clearLayers();
      marker.clearLayers();
      result.show(note("", "Press Find channels, or Enter."));
    }

    const linked = query.lat && query.lon ? { lat: +query.lat, lon: +query.lon, name: query.name } : null;
    const question = form([placeField(linked, { label: "Venue", onPlace: () => question.requestSubmit() })],
      "Find channels", find, h("a", { href: linkTo("booking") }, "Your bookings"));
    question.addEventListener("input", forget);
    map.onPick((where) => {
      question.elements.place.value = place(where);
      question.requestSubmit();
    });
    if (linked) queueMicrotask(() => question.requestSubmit());
    return [question, result];
  },
};

function venueView(answer, context) {
  const free = answer.channels.filter((each) => each.is_free);
  const freeOf = (channels) => `${channels.filter((each) => each.is_free).length} of ${channels.length}`;
  const [uhf, vhf] = [answer.channels.filter(isUhf), answer.channels.filter((each) => !isUhf(each))];
  return [
    h("p.print-only", `Venue: ${[context.name, place(answer)].filter(Boolean).join(", at ")}`),
    figures({ "Free in UHF": freeOf(uhf), "Free in VHF": freeOf(vhf), "Time zone": answer.timezone ? zoneName(answer.timezone).replace(/( Standard)? Time$/, "") : "unknown" }),
    answer.warnings.filter((text) => !text.startsWith("DEMO")).map((text) => note("warn", sentence(text))),
    bandStrip("UHF", uhf), bandStrip("VHF", vhf),
    h("h2", "Free channels"),
    free.length > 0 && h("p", h("small", "UHF first, and the quietest first. TV signal is a prediction for outdoors, from terrain alone.")),
    free.length ? freeChannels(answer, free, context) : note("warn", "Every TV channel is in use here. Indoors, a licensee may use one whose signal it has measured to be weak (47 CFR 74.802(b)(2))."),
    free.length < answer.channels.length && [h("h2", "Channels in use"), usedChannels(answer, context)],
    h("p", h("button", { onclick: () => saveCsv(answer) }, "Save as CSV")),
    h("p", h("small", `From data version ${answer.data_version}. Other microphones are not counted, so scan at the venue before you settle on a frequency.`)),
  ];
}

/** The band at a glance. The tables say the same, so it is hidden from screen readers. */
const bandStrip = (name, channels) => h("div.band-strip", { "aria-hidden": "true" },
  h("b", name), channels.map((each) => h(each.is_free ? "span.free" : "span", each.channel)));

function freeChannels(answer, free, { remember, name, chosen }) {
  const wanted = new Set(chosen.channels?.split(",").map(Number).filter((channel) => free.some((each) => each.channel === channel)));
  const next = h("p.row.screen-only", { "aria-live": "polite" });

  function update() {
    const channels = [...wanted].sort((a, b) => a - b);
    const href = linkTo("booking", { lat: answer.lat, lon: answer.lon, name, channels: channels.join(",") });
    remember({ channels: channels.join(",") });
    fill(next, channels.length
      ? [h("a.book", { href }, `Book channel${channels.length > 1 ? "s" : ""} ${channels.join(", ")}`), h("small", "Booking needs a licensee's key.")]
      : h("small", "Tick the channels that you will use. Booking them keeps white space radios off them."));
  }
  function choice({ channel }) {
    const onchange = ({ target }) => { wanted[target.checked ? "add" : "delete"](channel); update(); };
    return h("label.choice", h("input", { type: "checkbox", checked: wanted.has(channel), onchange }), `Channel ${channel}`);
  }

  update();
  // Most microphones tune UHF, so it comes first.
  const rows = free.toSorted((one, other) => isUhf(other) - isUhf(one) || one.noise.rank - other.noise.rank);
  const signal = ({ noise }) => [noiseLevel(noise), " ", h("small.cite", noise.strongest_station)];
  return [h("div.free-channels", table("Free channels", rows, { Channel: choice, MHz: (each) => h("span.cite", megahertz(each)), Band: (each) => (isUhf(each) ? "UHF" : "VHF"), "TV signal": signal })), next];
}

function usedChannels(answer, { api, map, users, remember, chosen }) {
  const used = answer.channels.filter((each) => !each.is_free).sort((one, other) => isUhf(other) - isUhf(one));
  const trouble = h("div");
  const venue = { lat: answer.lat, lon: answer.lon };
  let latest = null;

  async function draw(channel) {
    latest = channel;
    remember({ channel: channel.channel });
    fill(trouble);
    try {
      const shapes = await Promise.all(channel.used_by.map((user) => shapesOf(api, user, venue)));
      if (latest !== channel || !trouble.isConnected) return;
      users.clearLayers();
      shapes.flat().forEach((shape) => shape.addTo(users));
      map.fit(users.getBounds().extend(venue));
    } catch (error) {
      if (error.name !== "AbortError") bringIntoView(fill(trouble, failure(error)));
    }
  }

  const linked = used.find((each) => each.channel === +chosen.channel);
  if (linked) draw(linked);
  return [trouble, table("Channels in use", used, {
    Channel: (each) => each.channel,
    MHz: (each) => h("span.cite", megahertz(each)),
    "Used by": ({ used_by: all }) => distinct(all).map((user) => h("div",
      user.service === "tv" ? h("a", { href: linkTo("station", { callsign: user.entity, id: user.entity_id }) }, user.entity) : user.entity,
      " ", h("small", whereFrom(user)))),
    Map: (each) => h("button", { "aria-label": `Show channel ${each.channel} on the map`, onclick: () => draw(each).then(() => trouble.hasChildNodes() || map.bringIntoView()) }, "Show"),
  })];
}

/** A station may have several transmitters on one channel. The first is the nearest. */
const distinct = (users) => users.filter((user, index) => users.findIndex((each) => each.entity === user.entity) === index);

function whereFrom({ service, distance_km: km }) {
  if (service === "tv") return km ? `TV, contour ${km.toFixed(1)} km away` : "TV";
  return km ? `land mobile, ${Math.round(km)} km away` : "land mobile";
}

async function shapesOf(api, user, venue) {
  const zones = await api.get("/v1/map/protection", { entity_id: user.entity_id, ...venue });
  const [{ geometry, properties }] = zones.features;
  const shape = geometry.type === "Point" ? circle(properties.nearest, user.required_km, "protected") : area(zones, "protected");
  return [labelled(shape, user.entity)];
}

const saveCsv = (answer) => downloadCsv(`microphone-channels-${place(answer)}.csv`, answer.channels, {
  channel: (each) => each.channel,
  start_mhz: (each) => each.start_hz / 1e6,
  stop_mhz: (each) => each.stop_hz / 1e6,
  free: (each) => (each.is_free ? "yes" : "no"),
  used_by: (each) => distinct(each.used_by).map((user) => user.entity).join("; "),
  predicted_tv_dbm: (each) => each.noise?.noise_dbm,
  quietness_rank: (each) => each.noise?.rank,
});
