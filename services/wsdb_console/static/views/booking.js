// Makes, changes and cancels the bookings of a microphone licensee.

import { linkTo } from "../address.js";
import { pause } from "../api.js";
import { bringIntoView, h, note } from "../dom.js";
import { draft, keepDraft } from "../drafts.js";
import { site } from "../map.js";
import { listing, slot } from "../states.js";
import { sentence } from "../words.js";
import { timeIn } from "../zoned_time.js";
import { bookingForm } from "./booking_form.js";
import { nextMomentInside } from "./booking_schedule.js";
import { cancelButton, channelsOf, nameOf, pathOf, registrationSummary } from "./registration_rows.js";

const CHECKS = 40;
const CHECK_INTERVAL_MS = 250;
const INTERFERENCE_RADIUS_KM = 5;

export default {
  title: "Book microphone channels",
  purpose: "Keep white space radios off your channels during an event.",
  parent: "microphones",
  roles: ["licensee"],
  styles: "/console/views/booking.css",
  render(context) {
    const { api, query } = context;
    const [editor, cautions, effect] = [slot(), slot(), slot()];
    const outcome = h("div", cautions, effect);
    const edited = query.edit && pathOf({ subject: "microphones", id: query.edit });
    const bookings = bookingList(context, (id) => {
      draft(`booking ${id}`).discard();
      if (id === query.edit) location.hash = linkTo("booking");
      cautions.show();
      effect.show(note("", "The booking is cancelled."));
    });

    async function submit(booking) {
      cautions.show();
      effect.show();
      const made = await (edited ? api.put(edited, booking) : api.post("/v1/microphones", booking));
      cautions.show(
        made.warnings.map((warning) => note("warn", sentence(warning))),
        made.flags.length > 0 && note("", "An administrator will review this booking.", made.flags.map((flag) => h("div", sentence(flag)))));
      bookings.reload();
      const check = () => answerOnceInForce(api, made.details).catch((error) => error);
      // This is not awaited: the form's draft must go as soon as the booking is stored.
      effect.load("Saved. Waiting for it to reach the answers that radios get…", check, (answer) => effectOf(made.details, answer))
        .then(() => bringIntoView(outcome));
      bringIntoView(outcome);
    }

    if (query.edit) {
      editor.load("Loading the booking…", () => api.get(edited), ({ details }) => [
        h("h2", `Change the booking of ${details.callsign}`, details.venue && ` at ${details.venue}`),
        keepDraft(bookingForm(context, { draft: details, isChange: true, submit, beside: h("a", { href: linkTo("booking") }, "Make a new booking") }), `booking ${query.edit}`),
      ]);
    } else {
      const points = query.lat && query.lon ? [{ lat: +query.lat, lon: +query.lon, name: query.name }] : [];
      const finder = h("a", { href: linkTo("microphones", { ...points[0], channels: query.channels }) }, "Find free channels");
      editor.show(keepDraft(bookingForm(context, { draft: { points, channels: query.channels?.split(",") }, submit, beside: finder }), "booking"));
    }
    return [editor, outcome, bookings];
  },
};

function bookingList({ api, map, caller }, onCancelled) {
  const venues = map.layer();
  const isAdmin = caller.role === "admin";
  const list = listing(api, {
    title: isAdmin ? "All accounts' bookings" : "Your bookings",
    path: "/v1/microphones",
    empty: "You have no bookings. Fill in the form above to make one.",
    onRows(rows) {
      venues.clearLayers();
      rows.forEach((each) => each.details.points.forEach((point) => site(point, nameOf(each)).addTo(venues)));
    },
    columns: {
      Booking: (booking) => [
        registrationSummary(booking),
        isAdmin && h("div", h("small", `Account ${booking.account}`)),
        h("div.screen-only", h("small", h("a", { href: interferenceLink(booking.details) }, "Hearing interference?"))),
      ],
      Change: (booking) => h("div.row.screen-only",
        h("button", { onclick: () => { location.hash = linkTo("booking", { edit: booking.id }); } }, "Edit"),
        cancelButton(api, booking, () => {
          list.reload();
          onCancelled(booking.id);
        })),
    },
  });
  return list;
}

const interferenceLink = ({ points: [venue], channels }) =>
  linkTo("interference", { ...venue, radius_km: INTERFERENCE_RADIUS_KM, channel: channels.length === 1 && channels[0] });

/** What a radio at the venue is told for the booking's next period, once the replicas have it. */
async function answerOnceInForce(api, details) {
  const moment = nextMomentInside(details);
  if (!moment) throw new Error("this page cannot tell when its rule next repeats");
  const { data_version: version } = await api.get("/v1/status");
  for (let check = 0; check < CHECKS; check += 1) {
    const answer = await api.get("/v1/channels", { ...details.points[0], height: 10, at: moment.toISOString() });
    if (answer.data_version >= version) return answer;
    await pause(CHECK_INTERVAL_MS);
  }
  throw new Error("it has not reached the answers yet. Check this place on the Plan page in a minute");
}

function effectOf(details, answer) {
  const isStillOpen = ({ channel, max_eirp_dbm: dbm }) => dbm && (details.channels === "all" || details.channels.includes(channel));
  if (answer instanceof Error || answer.channels.some(isStillOpen)) {
    const why = sentence(answer.message ?? "the channels were still open at the time that was checked");
    return note("warn", h("b", "Booked. "), `There is no need to book again, but its effect cannot be shown. ${why}`);
  }
  return note("good", h("b", "In effect. "),
    `From ${timeIn(details.timezone ?? "UTC", answer.at)}, radios here are refused ${channelsOf(details)}. `,
    h("a.screen-only", { href: linkTo("plan", { ...details.points[0], height: 10 }) }, "See what they are told now"));
}
