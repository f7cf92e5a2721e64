// What the first page offers to someone who came for another job.

import { linkTo } from "./address.js";
import { h } from "./dom.js";

const JOBS = {
  network: ["A network", "One channel for a tower and its customers"],
  fence: ["A school bus", "A fence from a district or a route"],
  microphones: ["Wireless microphones", "Free channels at a venue"],
  station: ["A TV station", "Its record and its contour"],
};

export const otherJobs = () => h("section.screen-only",
  h("h2", "Or start from"),
  h("div.jobs", Object.entries(JOBS).map(([page, [subject, outcome]]) => h("a", { href: linkTo(page) }, h("b", subject), h("small", outcome)))));
