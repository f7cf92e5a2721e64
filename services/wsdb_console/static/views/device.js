import { linkTo } from "../address.js";
import { now } from "../clock.js";
import { confirmButton } from "../confirm.js";
import { figures, h, note, table } from "../dom.js";
import { AIRTIME_COLUMNS } from "../fleet/airtime.js";
import { CLASSES, deviceAddress, STATES, stateTags } from "../fleet/device_states.js";
import { PLAN_COLUMNS, planLink } from "../fleet/plans.js";
import { radioKeys } from "../keys/radio_keys.js";
import { area, site } from "../map.js";
import { slot } from "../states.js";
import { timeline } from "../timeline.js";
import { length } from "../units.js";
import { ago, place, sentence, time, watts } from "../words.js";

export default {
  title: "Device",
  purpose: "Its present state, its last poll, what it has been granted, and its registration.",
  roles: ["operator"],
  parent: "fleet",
  styles: "/console/fleet/fleet.css",
  isWide: true,
  render(context) {
    const { api, map, query: { fcc_id, serial, account } } = context;
    const toFleet = (text, query) => h("p.screen-only", h("a", { href: linkTo("fleet", query) }, text));
    if (!fcc_id || !serial) return [note("", "This address names no device."), toFleet("Find one in the fleet", { q: serial ?? fcc_id })];
    const [body, drawn] = [slot(), map.layer()];
    const load = () => body.load("Loading…", () => api.get("/v1/fleet/device", { fcc_id, serial, account }), (device) => {
      document.title = `${device.serial} · wsdb`;
      draw(device, map, drawn);
      return describe(device, context);
    });
    load();
    return [h("button.refresh", { onclick: load }, "Refresh"), toFleet("← The whole fleet"), body];
  },
};

const isRefused = ({ reasons }) => reasons.some((each) => each.state === "refused");

function draw(device, map, drawn) {
  drawn.clearLayers();
  if (device.last_answer?.fence) area(device.last_answer.fence, "fence").addTo(drawn);
  else site(device, device.serial, STATES[device.state].tone === "bad").addTo(drawn);
  const refusal = device.last_refusal;
  if (isRefused(device) && refusal.lat !== null && place(refusal) !== place(device)) site(refusal, "Its refused poll").addTo(drawn);
  map.fit(drawn.getBounds(), 11);
}

const describe = (device, context) => h("article.device",
  h("div.row", h("h2.serial", device.serial), stateTags(device)),
  h("p.soft", `${CLASSES[device.device_class]} · FCC ID ${device.fcc_id} · account ${device.account}`),
  device.reasons.map(reason),
  device.other_accounts.length > 0 && note("", "This serial number is also used by: ", device.other_accounts.map((account) =>
    [h("a", { href: deviceAddress({ ...device, account }, context.caller) }, account), " "])),
  lastRefusal(device),
  lastPoll(device),
  device.plan && [h("h2", "Plan"), table("Plan", [device.plan], PLAN_COLUMNS), h("p.screen-only", planLink(device.plan, "Open the plan"))],
  (device.device_class === "narrowband" || device.state === "over-airtime") && airtime(device, context),
  h("h2", "Timeline"),
  timeline(context.api, device),
  registration(device),
  device.flags.length > 0 && note("warn", sentence(`flagged for the administrator to review: ${device.flags.join("; ")}`)),
  radioKeys(device, context),
  removal(device, context));

function reason({ state, rule, text, since, until }) {
  const details = [since && `Since ${time(since)}`, until && `Until ${time(until)}`, rule && `47 CFR ${rule}`].filter(Boolean);
  return h(`div.note.${STATES[state].tone}`,
    h("p", h("b", `${STATES[state].label}. `), sentence(text)),
    details.length > 0 && h("p.details", details.join(" · ")));
}

function lastRefusal(device) {
  const refusal = device.last_refusal;
  if (!refusal) return null;
  const where = refusal.lat === null ? "" : `, from ${place(refusal)}`;
  return [
    h("h2", "Last refusal"),
    h("p", `${time(refusal.at)} (${ago(refusal.at)})${where}. PAWS error ${refusal.code}, ${refusal.cause.replaceAll("-", " ")}. `,
      !isRefused(device) && `${sentence(refusal.message)} A later poll was answered.`),
  ];
}

function lastPoll(device) {
  const { last_seen_at: seenAt, last_answer: answer } = device;
  if (!seenAt) return null;
  const heading = h("h2", isRefused(device) ? "Last answered poll" : "Last poll");
  if (!answer) return [heading, h("p", `${time(seenAt)} (${ago(seenAt)}), at ${place(device)}. That answer's schedule has ended.`)];
  const granted = Object.keys(answer.first_powers_dbm);
  const byPower = Map.groupBy(granted, (channel) => answer.first_powers_dbm[channel]);
  const cut = granted.filter((channel) => (answer.powers_dbm[channel] ?? 0) < answer.first_powers_dbm[channel]);
  const isOver = new Date(answer.expires_at) < now();
  const where = answer.fence ? "for the fence on the map" : `${device.device_class === "mode1" ? "for its master's place," : "at"} ${place(answer)}`;
  return [
    heading,
    figures({
      [`Polled ${time(answer.at)}`]: ago(answer.at),
      [`Its answer ${isOver ? "ran" : "runs"} out ${time(answer.expires_at)}`]: isOver ? "Run out" : "In force",
      "TV channels granted": granted.length,
    }),
    byPower.size > 0 && table("Channels granted", [...byPower].sort(([one], [other]) => other - one), {
      Power: ([dbm]) => h("span.cite", device.device_class === "narrowband" ? `${dbm} dBm in 100 kHz` : `${watts(dbm)} · ${dbm} dBm`),
      Channels: ([, channels]) => channels.join(", "),
    }),
    cut.length > 0 && h("p", `Later in its schedule it has less power, or none, on channel${cut.length > 1 ? "s" : ""} ${cut.join(", ")}.`),
    answer.duplex_gap_dbm && h("p", `It was ${byPower.size ? "also " : ""}given the duplex gap, 657–663 MHz, at ${watts(answer.duplex_gap_dbm)}.`),
    byPower.size > 0 && !answer.has_spectrum && h("p", "These begin later in its schedule. It had none at the time of the poll."),
    h("p", h("small", `It asked ${where}, ${length(answer.agl_m, "m", 2)} above the ground, to within ${Math.round(answer.uncertainty_m)} m. Data version ${answer.data_version}.`)),
  ];
}

function airtime({ fcc_id, serial }, { api }) {
  const body = slot();
  const path = `/v1/airtime/${encodeURIComponent(fcc_id)}/${encodeURIComponent(serial)}`;
  body.load("Loading…", () => api.get(path), (used) => table("Airtime", [used], AIRTIME_COLUMNS));
  return [h("h2", "Airtime"), body];
}

function registration({ registration: record, device_class: deviceClass }) {
  if (!record) return [h("h2", "Registration"), h("p.soft", deviceClass === "fixed" ? "None in this account. A fixed device must register." : "None. Only fixed devices register.")];
  const { name, address, phone, email } = record.contact;
  const question = { lat: record.lat, lon: record.lon, height: record.agl_m, device: deviceClass === "narrowband" && deviceClass };
  const facts = {
    Site: [place(record), " ", h("a.screen-only", { href: linkTo("plan", question) }, "See what is open here")],
    Antenna: `${length(record.agl_m, "m", 2)} above the ground, ${Math.round(record.haat_m)} m HAAT`,
    Owner: record.owner_name,
    Contact: [name, address, `${phone} · ${email}`].map((line) => h("div", line)),
    Registered: `${time(record.registered_at)}${record.revision > 1 ? ` (revision ${record.revision})` : ""}`,
  };
  return [
    h("h2", "Registration"),
    h("dl.registration", Object.entries(facts).map(([term, value]) => [h("dt", term), h("dd", value)])),
  ];
}

function removal({ fcc_id, serial, account, registration: isRegistered }, { api }) {
  const text = isRegistered
    ? "It gets no channels until it registers again, and any account may then register it."
    : "It is off the list until it polls again.";
  return h("div.removal", confirmButton("Remove from the fleet",
    () => ({ title: `Remove ${serial}?`, text: `${text} The history of its grants is kept.`, label: "Remove" }),
    () => api.remove(`/v1/fleet/device?${new URLSearchParams({ fcc_id, serial, account })}`),
    () => location.replace(linkTo("fleet"))));
}
