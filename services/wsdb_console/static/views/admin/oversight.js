// The parts of the Admin page that show what accounts have done to each other, and undo it.

import { pause } from "../../api.js";
import { confirmButton, confirmed } from "../../confirm.js";
import { bringIntoView, h, note, table, tag } from "../../dom.js";
import { keepDraft } from "../../drafts.js";
import { field, form } from "../../forms.js";
import { action, listing, slot } from "../../states.js";
import { count, place, sentence, time } from "../../words.js";
import { cancelButton, nameOf, registrationSummary } from "../registration_rows.js";

const CUT_OFFS_SHOWN = 100;
const CHECKS = 40;
const CHECK_INTERVAL_MS = 250;

export const reasons = ({ flags }) => flags.map((flag) => h("div", sentence(flag)));

export function accounts({ api }) {
  const { suspend, reinstate } = suspending(api, () => parts.forEach((each) => each.reload()));
  const parts = [
    registrations(api, suspend, { title: "All registrations", empty: "Nothing is registered." }),
    suspensions(api, suspend, reinstate), approvedCallsigns(api),
  ];
  return parts;
}

export function flaggedRegistrations(api) {
  const { suspend } = suspending(api, () => list.reload());
  const list = registrations(api, suspend, { title: "Flagged registrations", query: { flagged: true }, empty: "No registration looks false." });
  return list;
}

const suspension = (account, reason) => ({
  title: `Suspend ${account}?`,
  text: "Its keys and members are shut out at once, so its radios get no channels. What it has registered is no longer protected, until you reinstate it.",
  fields: [field("Reason, which its holder sees", "reason", { whole: true, value: reason })],
  label: "Suspend the account",
});

function suspending(api, onApplied) {
  /** Registrations are another service's, which hears of a suspension a moment later. */
  async function untilApplied(account, isSuspended) {
    for (let check = 0; check < CHECKS; check += 1) {
      const found = await api.get("/v1/registrations", { account, limit: 1 }).catch(() => []);
      if (found.every((each) => each.is_suspended === isSuspended)) break;
      await pause(CHECK_INTERVAL_MS);
    }
    onApplied();
  }
  return {
    suspend: (account, reason) => api.post("/v1/suspensions", { account, reason }).then(() => untilApplied(account, true)),
    reinstate: (account) => api.remove(`/v1/suspensions/${encodeURIComponent(account)}`).then(() => untilApplied(account, false)),
  };
}

function registrations(api, suspend, options) {
  const victims = slot();
  async function showVictims(registration) {
    const fetch = () => api.get(`/v1/registrations/${registration.id}/cut-offs`, { limit: CUT_OFFS_SHOWN });
    await victims.load("Loading…", fetch, (rows) => cutOffs(registration, rows));
    bringIntoView(victims);
  }
  const review = ({ id, account, is_suspended: isSuspended }) => [
    action("Mark reviewed", () => api.post(`/v1/registrations/${id}/review`).then(list.reload)),
    !isSuspended && confirmButton("Suspend account", () => suspension(account, `the registration ${id} is under review`), ({ reason }) => suspend(account, reason)),
  ];
  const cancel = (each) => cancelButton(api, each, () => { victims.show(); list.reload(); });
  const isReview = options.query?.flagged;
  const list = listing(api, {
    ...options,
    path: "/v1/registrations",
    columns: {
      What: (each) => [registrationSummary(each), h("small", `${each.subject} of ${each.account}`)],
      ...(isReview && { Why: reasons }),
      Effect: (each) => (each.devices_cut_off ? action(`${count(each.devices_cut_off, "device")} cut off`, () => showVictims(each)) : h("small", "No device is cut off.")),
      [isReview ? "Review" : "Change"]: (each) => h("div.row", isReview && review(each), cancel(each)),
    },
  });
  list.append(victims);
  return list;
}

function cutOffs(registration, rows) {
  const { id, devices_cut_off: total } = registration;
  return [
    h("h3", `Cut off by ${nameOf(registration)}`),
    table("Devices cut off", rows, {
      Device: (each) => [h("div", each.serial), h("small", `${each.fcc_id}, ${each.account}`)],
      Lost: (each) => [
        each.has_no_channel_left ? tag("bad", "Every TV channel") : each.lost_channels.join(", "),
        each.is_foreseen && h("div", h("small", "once the booking starts")),
      ],
      "Less power": (each) => each.reduced_channels.join(", "),
    }),
    total > CUT_OFFS_SHOWN && note("", `These are the first ${CUT_OFFS_SHOWN}. For all, run `, h("code", `wsdb registrations cut-offs ${id}`)),
  ];
}

function suspensions(api, suspend, reinstate) {
  const list = listing(api, {
    title: "Suspended accounts",
    path: "/v1/suspensions",
    empty: "No account is suspended.",
    columns: {
      Account: (each) => each.account,
      Why: (each) => [h("div", each.reason), h("small", time(each.suspended_at))],
      Change: ({ account }) => confirmButton("Reinstate", () => ({
        title: `Reinstate ${account}?`,
        text: "Its keys work again, and what it has registered is protected again, which may take channels from devices.",
        label: "Reinstate the account",
      }), () => reinstate(account)),
    },
  });
  const ask = ({ account }) => confirmed(suspension(account), ({ reason }) => suspend(account, reason));
  list.append(form([field("Account to suspend", "account", { whole: true })], "Suspend", ask));
  return list;
}

function approvedCallsigns(api) {
  const path = "/v1/approved-callsigns";
  const list = listing(api, {
    title: "Approved call signs",
    path,
    empty: "None is approved. Bookings need one only if WSDB_REQUIRE_APPROVED_CALLSIGNS is set.",
    columns: {
      "Call sign": (each) => each.callsign,
      Account: (each) => each.account,
      Change: ({ account, callsign }) => confirmButton("Withdraw", () => ({
        title: `Withdraw the approval of ${callsign}?`,
        text: `Where call signs need approval, ${account} can then make no more bookings under it.`,
        label: "Withdraw the approval",
      }), () => api.remove(`${path}/${encodeURIComponent(account)}/${encodeURIComponent(callsign)}`), list.reload),
    },
  });
  list.append(keepDraft(form([field("Call sign to approve", "callsign", { autocapitalize: "characters" }), field("For the account", "account")],
    "Approve call sign", (approval) => api.post(path, approval).then(list.reload)), "call sign approval"));
  return list;
}

export function deviceConflicts(api) {
  const party = (each) => [h("div", each.account), h("small", `${each.owner_name}, ${each.contact.phone}; at ${place(each)}`)];
  const settle = (path, { fcc_id, serial, claimant }) => () => api.post(path, { fcc_id, serial, account: claimant.account }).then(list.reload);
  const list = listing(api, {
    title: "Devices claimed by two accounts",
    path: "/v1/devices/conflicts",
    empty: "No serial number is in dispute.",
    columns: {
      Device: (each) => [h("div", each.serial), h("small", each.fcc_id)],
      "Held by": (each) => [party(each.holder), !each.last_seen_at && h("div", tag("warn", "Never asked for channels"))],
      "Claimed by": (each) => party(each.claimant),
      Settle: (each) => h("div.row",
        confirmButton("Move to claimant", () => ({
          title: `Move ${each.serial} to ${each.claimant.account}?`,
          text: `The registration of ${each.holder.account} is replaced, so its radio is refused channels.`,
          label: "Move the device",
        }), settle("/v1/devices/moves", each)),
        action("Dismiss", settle("/v1/devices/dismissals", each))),
    },
  });
  return list;
}
