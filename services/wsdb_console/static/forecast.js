// What a change would take from devices. An import's preview and the What if page both show it.

import { linkTo } from "./address.js";
import { figures, h, note, table, tag } from "./dom.js";
import { count, watts } from "./words.js";

const DEVICES_SHOWN = 50;

/** Such as "182 devices would lose spectrum, and 3 would be left with nothing." */
export function lossWords({ devices_losing: losing, devices_left_with_nothing: emptied }) {
  if (!losing) return "No device would lose spectrum.";
  return `${count(losing, "device")} would lose spectrum, and ${emptied ? emptied.toLocaleString() : "none"} would be left with nothing.`;
}

/** With `byAccount`, each account's devices are listed apart. */
export function forecastView(forecast, { byAccount }) {
  const { devices_in_reach: inReach, devices_not_checked: unchecked, accounts } = forecast;
  if (!inReach) return note("good", "No device that holds a grant is within reach of this change.");
  const isOnly = accounts.length === 1;
  return [
    figures({
      "Devices in reach": inReach.toLocaleString(),
      "Would lose spectrum": forecast.devices_losing.toLocaleString(),
      "Left with nothing": forecast.devices_left_with_nothing.toLocaleString(),
    }),
    unchecked > 0 && note("warn", `${count(unchecked, "device")} in reach could not be checked, and may lose too.`),
    forecast.channels.length > 0 && table("Losses by channel", forecast.channels, {
      Channel: (each) => each.channel,
      "Lose it": (each) => each.devices_losing_it.toLocaleString(),
      "Lose power on it": (each) => each.devices_losing_power.toLocaleString(),
    }),
    accounts.map((each) => (byAccount
      ? h("details", { open: isOnly }, h("summary", h("b", each.account), ": ", lossWords(each)), deviceLosses(each))
      : deviceLosses(each))),
  ];
}

/** One account's devices, the worst hit first. */
export function deviceLosses({ account, devices, devices_losing: losing }) {
  const shown = devices.slice(0, DEVICES_SHOWN);
  return [
    table(`Devices of ${account} that would lose`, shown, {
      Device: ({ fcc_id, serial }) => [h("div", h("a", { href: linkTo("device", { fcc_id, serial, account }) }, serial)), h("small", fcc_id)],
      "Would lose": (each) => [each.is_left_with_nothing && h("div", tag("bad", "Left with nothing")), channelLosses(each)],
    }),
    losing > shown.length && h("p", h("small", `These are the ${shown.length} worst hit of ${losing.toLocaleString()}.`)),
  ];
}

export const channelLosses = ({ losses }) =>
  [...Map.groupBy(losses, (each) => each.remaining_dbm)]
    .map(([dbm, own]) => `Channel${own.length > 1 ? "s" : ""} ${own.map((each) => each.channel).join(", ")} ${dbm ? `cut to ${watts(dbm)}` : "gone"}.`).join(" ");
