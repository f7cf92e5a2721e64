import { linkTo } from "../address.js";
import { fill, h, note } from "../dom.js";
import { AIRTIME_COLUMNS } from "../fleet/airtime.js";
import { deviceLink } from "../fleet/device_states.js";
import { devices } from "../fleet/devices.js";
import { PLAN_COLUMNS, planLink } from "../fleet/plans.js";
import { RULES } from "../rules.js";
import { failure, listing, slot } from "../states.js";
import { count } from "../words.js";
import { inquiryList } from "./operating_times.js";

export default {
  label: "Fleet",
  title: "Fleet",
  purpose: "Your devices and the state of each, their high-site plans, and narrowband airtime.",
  roles: ["operator"],
  styles: "/console/fleet/fleet.css",
  isWide: true,
  render(context) {
    const reminder = h("div");
    const lists = [openReports(context), devices(context), plans(context), inquiries(context, reminder), airtime(context)];
    return [h("button.refresh", { onclick: () => lists.forEach((each) => each.reload()) }, "Refresh"),
      h("p", h("a", { href: linkTo("enrol") }, "Enrol a list")), reminder, lists];
  },
};

/** An operator with no subscription may hear of a report in no other way. */
function openReports({ api }) {
  const body = slot();
  const show = ([first]) => body.show(first?.state === "open" && note("warn", // open ones come first
    `${first.callsign} reports interference on channel ${first.channel}, near your devices. `,
    h("a", { href: linkTo("interference") }, "See the reports")));
  body.reload = () => api.get("/v1/interference-reports", { limit: 1 }).then(show, (error) => body.show(failure(error, body.reload)));
  body.reload();
  return body;
}

const plans = ({ api }) => listing(api, {
  title: "Plans",
  path: "/v1/plans",
  empty: `There are no plans. Registering a device above ${RULES.notice_haat_m} m HAAT files one.`,
  columns: { Device: (each) => [h("div", planLink(each, each.serial)), h("small", each.fcc_id)], ...PLAN_COLUMNS },
});

/** The questions are far down the page, so `reminder` says at its top that some are open. */
function inquiries({ api }, reminder) {
  const list = inquiryList(api, {
    onRows(rows) {
      const open = rows.filter((each) => each.answer === null).length;
      fill(reminder, open > 0 && note("warn", `You have ${count(open, "question")} from broadcasters to answer. `,
        h("button", { onclick: () => list.querySelector("input").focus() }, "Go there")));
    },
  });
  return list;
}

const airtime = ({ api, caller }) => listing(api, {
  title: "Airtime",
  path: "/v1/airtime",
  empty: ["No airtime has been reported. Narrowband devices report theirs to ", h("code", "POST /v1/airtime")],
  columns: { Transmitter: (each) => deviceLink(each, caller), ...AIRTIME_COLUMNS },
});
