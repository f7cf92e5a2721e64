// How a device and its state are named, alike in the list, on the map and on its own page.

import { linkTo } from "../address.js";
import { h, tag } from "../dom.js";

/** The API's states, with `lost`, which may hold beside any. Each has a colour in fleet.css. */
export const STATES = {
  barred: { label: "Barred", tone: "bad" },
  refused: { label: "Refused", tone: "bad" },
  "over-airtime": { label: "Over airtime", tone: "bad" },
  "waiting-on-notice": { label: "Waiting on notice", tone: "warn" },
  "no-channels": { label: "No channels", tone: "warn" },
  lost: { label: "Lost channels", tone: "warn" },
  silent: { label: "Silent", tone: "" },
  "never-polled": { label: "Never polled", tone: "" },
  served: { label: "Served", tone: "good" },
};

export const CLASSES = { fixed: "Fixed", mode2: "Mode II", mode1: "Mode I", mobile: "Mobile", narrowband: "Narrowband" };

/** A device, or a mark on the map, has one colour: that of a loss only if all else is well. */
export const shownState = ({ state, has_lost_channels: hasLost }) => (hasLost && state === "served" ? "lost" : state);

export const stateTags = ({ state, has_lost_channels: hasLost }) =>
  h("span.state-tags", [state, ...(hasLost ? ["lost"] : [])].map((each) => tag(STATES[each].tone, STATES[each].label)));

/** Only an administrator's link needs the account. `*` is that of airtime that one reported. */
export const deviceAddress = ({ fcc_id, serial, account }, caller) =>
  linkTo("device", { fcc_id, serial, account: caller.role === "admin" && account !== "*" && account });

export const deviceLink = (device, caller, ...details) =>
  [h("div", h("a", { href: deviceAddress(device, caller) }, device.serial)), h("small", [device.fcc_id, ...details].join(" · "))];
