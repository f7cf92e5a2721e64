import { answerView } from "../answer.js";
import { pause } from "../api.js";
import { parsePlace } from "../coordinates.js";
import { h, note } from "../dom.js";
import { field, form, placeField } from "../forms.js";
import { site } from "../map.js";
import { RULES } from "../rules.js";
import { action, listing, slot } from "../states.js";
import { place, sentence, time } from "../words.js";

const REPEATS = { "": "Once", "FREQ=DAILY": "Every day, for a year", "FREQ=WEEKLY": "Every week, for a year" };
const REPEAT_DAYS = { "FREQ=DAILY": 1, "FREQ=WEEKLY": 7 };
const CHECKS = 40;
const CHECK_INTERVAL_MS = 250;

export default {
  label: "Microphones",
  title: "Book microphone channels",
  purpose: "Keep white space radios off your channels during an event.",
  roles: ["licensee"],
  render({ api, map }) {
    const [limits, booked, marker] = [map.layer(), map.layer(), map.layer()];
    const [cautions, effect] = [slot(), slot()];

    async function book({ place: text, callsign, channels, start, end, rrule, ...contact }) {
      cautions.show();
      effect.show();
      limits.clearLayers();
      const where = parsePlace(text);
      const timezone = Intl.DateTimeFormat().resolvedOptions().timeZone;
      const wanted = parseChannels(channels);
      const booking = { callsign, channels: wanted, points: [where], start, end, timezone, contact, rrule: rrule || null };
      const made = await api.post("/v1/microphones", booking);
      cautions.show(
        made.warnings.map((warning) => note("warn", sentence(warning))),
        made.flags.length > 0 && note("", "An administrator will review this booking.", made.flags.map((flag) => h("div", sentence(flag)))));
      bookings.reload();
      map.reveal(where);
      const check = () => answerOnceInForce(api, where, nextMomentInside(booking)).catch((error) => error);
      await effect.load("Booked. Waiting for it to reach the answers that radios get…", check, (answer) => render(answer, wanted));
      cautions.scrollIntoView({ block: "start" });
    }

    function render(answer, wanted) {
      const isStillOpen = ({ channel, max_eirp_dbm: dbm }) => dbm && (wanted === "all" || wanted.includes(channel));
      if (answer instanceof Error || answer.channels.some(isStillOpen)) {
        const why = sentence(answer.message ?? "the channels were still open at the time that was checked");
        return note("warn", h("b", "Booked. "), `There is no need to book again, but its effect cannot be shown. ${why}`);
      }
      const which = wanted === "all" ? "every channel" : `channel${wanted.length > 1 ? "s" : ""} ${wanted.join(", ")}`;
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
        When: ({ details, expires_at: end }) => [h("div", time(details.start)), h("small", details.rrule ? "repeats until " : "until ", time(end))],
        Change: ({ id }) => action("Cancel", async () => {
          await api.remove(`/v1/microphones/${id}`);
          limits.clearLayers();
          cautions.show();
          effect.show(note("", "The booking is cancelled."));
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
    return [question, cautions, effect, bookings];
  },
};

function nextMomentInside({ start, end, rrule }) {
  const [from, until, days] = [new Date(start), new Date(end), REPEAT_DAYS[rrule]];
  while (days && until <= Date.now()) [from, until].forEach((each) => each.setDate(each.getDate() + days));
  return new Date(Math.max(from, Date.now())).toISOString();
}

async function answerOnceInForce(api, where, at) {
  const { data_version: version } = await api.get("/v1/status");
  for (let check = 0; check < CHECKS; check += 1) {
    const answer = await api.get("/v1/channels", { ...where, height: 10, at, outlook: true });
    if (answer.data_version >= version) return answer;
    await pause(CHECK_INTERVAL_MS);
  }
  throw new Error("it has not reached the answers yet. Check this place on the Plan page in a minute");
}

function parseChannels(text) {
  if (text.toLowerCase() === "all") return "all";
  const [lowest, highest] = [RULES.band_channels.low_vhf[0], RULES.highest_channel];
  return text.replace(/\s*[-–]\s*/g, "-").split(/[\s,;]+/).filter(Boolean).flatMap((part) => {
    const [, first, last = first] = /^(\d\d?)(?:-(\d\d?))?$/.exec(part) ?? [];
    if (!(lowest <= +first && +first <= +last && +last <= highest)) throw new Error(`"${part}" is not a channel. Give numbers from ${lowest} to ${highest}, as in 20, 22-24`);
    return Array.from({ length: last - first + 1 }, (_, step) => +first + step);
  });
}

function localTime(hoursAhead) {
  const moment = new Date(Date.now() + hoursAhead * 3_600_000);
  return new Date(moment - moment.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}
