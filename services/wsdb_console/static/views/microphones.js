import { answerView } from "../answer.js";
import { pause } from "../api.js";
import { parsePlace } from "../coordinates.js";
import { h, note } from "../dom.js";
import { field, form, placeField } from "../forms.js";
import { site } from "../map.js";
import { action, listing, slot } from "../states.js";
import { place, time } from "../words.js";

const REPEATS = { "": "Once", "FREQ=DAILY": "Every day, for a year", "FREQ=WEEKLY": "Every week, for a year" };
const CHECKS = 40;
const CHECK_INTERVAL_MS = 250;

export default {
  label: "Microphones",
  title: "Book microphone channels",
  purpose: "Keep white space radios off your channels during an event.",
  roles: ["licensee"],
  render({ api, map }) {
    const [limits, booked, marker] = [map.layer(), map.layer(), map.layer()];
    const effect = slot();

    async function book({ place: text, callsign, channels, start, end, rrule, ...contact }) {
      const where = parsePlace(text);
      const timezone = Intl.DateTimeFormat().resolvedOptions().timeZone;
      const wanted = parseChannels(channels);
      const booking = { callsign, channels: wanted, points: [where], start, end, timezone, contact, rrule: rrule || null };
      await api.post("/v1/microphones", booking);
      bookings.reload();
      map.reveal(where);
      effect.show();
      await effect.load("Booked. Waiting for it to reach the answers that radios get…",
        () => answerOnceInForce(api, where, new Date(start)), (answer) => render(answer, wanted));
      effect.scrollIntoView({ block: "start" });
    }

    function render(answer, wanted) {
      if (!answer) return note("warn", "The booking is stored, but does not show in answers yet. Check this place on the Plan page in a minute.");
      const which = wanted === "all" ? "every channel" : `channel ${wanted.join(", ")}`;
      return [
        note("good", h("b", "In effect. "), `From ${time(answer.at)}, radios here are refused ${which}. This is what one is now told:`),
        answerView(answer, { api, map, limits, channel: wanted === "all" ? 14 : wanted[0] }),
      ];
    }

    const bookings = listing(api, {
      title: "Your bookings",
      path: "/v1/microphones",
      empty: "You have no bookings. Fill in the form above to make one.",
      onRows(rows) {
        booked.clearLayers();
        rows.forEach(({ details }) => details.points.forEach((point) => site(point, details.callsign).addTo(booked)));
      },
      columns: {
        "Call sign": ({ details }) => details.callsign,
        Channels: ({ details }) => [details.channels].flat().join(", "),
        When: ({ details, expires_at: end }) => [details.rrule ? "Repeats until " : "Until ", time(end)],
        Change: ({ id }) => action("Cancel", async () => {
          await api.remove(`/v1/microphones/${id}`);
          limits.clearLayers();
          effect.show(note("", "Cancelled. Radios may use those channels again."));
          bookings.reload();
        }),
      },
    });

    const question = form([
      placeField(),
      field("Call sign", "callsign", { autocapitalize: "characters" }),
      field("Channels", "channels", { placeholder: "20, 21 or all" }),
      field("Start (your time)", "start", { type: "datetime-local", value: localTime(0) }),
      field("End", "end", { type: "datetime-local", value: localTime(3) }),
      field("Repeat", "rrule", { options: REPEATS }),
      field("Contact name", "name", { autocomplete: "name" }),
      field("Address", "address", { autocomplete: "street-address" }),
      field("Phone", "phone", { type: "tel", autocomplete: "tel" }),
    ], "Book", book, h("small", "The rules make a booking and its contact public."));
    map.onPick((where) => {
      question.elements.place.value = place(where);
      site(where).addTo(marker.clearLayers());
    });
    return [question, effect, bookings];
  },
};

/** Null if the data version that holds the booking has not reached availability in time. */
async function answerOnceInForce(api, where, start) {
  const { data_version: version } = await api.get("/v1/status");
  const at = new Date(Math.max(start, Date.now())).toISOString();
  for (let check = 0; check < CHECKS; check += 1) {
    const answer = await api.get("/v1/channels", { ...where, height: 10, at, outlook: true });
    if (answer.data_version >= version) return answer;
    await pause(CHECK_INTERVAL_MS);
  }
  return null;
}

function parseChannels(text) {
  if (text.toLowerCase() === "all") return "all";
  return text.replace(/\s*[-–]\s*/g, "-").split(/[\s,;]+/).filter(Boolean).flatMap((part) => {
    const [, first, last = first] = /^(\d\d?)(?:-(\d\d?))?$/.exec(part) ?? [];
    if (!(2 <= +first && +first <= +last && +last <= 51)) throw new Error(`"${part}" is not a channel. Give numbers from 2 to 51, as in 20, 22-24`);
    return Array.from({ length: last - first + 1 }, (_, step) => +first + step);
  });
}

function localTime(hoursAhead) {
  const moment = new Date(Date.now() + hoursAhead * 3_600_000);
  return new Date(moment - moment.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}
