// The console's pages, in the order of the navigation. A page's name here is its address.

import account from "./views/account.js";
import admin from "./views/admin.js";
import booking from "./views/booking.js";
import correction from "./views/correction.js";
import device from "./views/device.js";
import enrol from "./views/enrol.js";
import fence from "./views/fence.js";
import filing from "./views/filing.js";
import fleet from "./views/fleet.js";
import interference from "./views/interference.js";
import key from "./views/key.js";
import keys from "./views/keys.js";
import link from "./views/link.js";
import microphones from "./views/microphones.js";
import network from "./views/network.js";
import notices from "./views/notices.js";
import plan from "./views/plan.js";
import report from "./views/report.js";
import station from "./views/station.js";
import study from "./views/study.js";
import whatIf from "./views/what_if.js";
import why from "./views/why.js";

/**
 * Each page has a `label` for the navigation, a `title`, a `purpose` and `render(context)`.
 * It may also have:
 *
 * - `roles`, the keys that open it beside an admin's;
 * - `styles`, the path of its own style sheet;
 * - `isWide` for more room than the map, or `isMapless` for no map;
 * - `parent`, the page that stands for it in the navigation, if only links lead to it.
 */
export const GROUPS = {
  Installers: {
    plan,
    fence,
    network,
    link,
    filing,
  },
  Licensees: {
    microphones,
    booking,
    station,
    correction,
    notices,
    interference,
    report,
    why,
  },
  Operators: {
    fleet,
    enrol,
    "what-if": whatIf,
    device,
  },
  Database: {
    study,
    admin,
    keys,
    account,
    key,
  },
};

export const PAGES = new Map(Object.values(GROUPS).flatMap(Object.entries));
