// The sources that feed the database: what a refresh is holding back, what failed, and each one's age.

import { h, note, table, tag } from "../../dom.js";
import { action, slot } from "../../states.js";
import { ago, sentence, time } from "../../words.js";

/** `showJob` is given the import job that previews a held loss. */
export function sources(api, showJob) {
  const body = slot();
  const section = h("section", h("h2", "Sources"), body);
  const preview = async (kind) => showJob(await api.post("/v1/imports/held-back", { kind }));
  section.reload = () => body.load("Loading…", () => api.get("/v1/status"), (status) => [
    status.held_back.map((held) => note("warn",
      h("p", h("b", `Held back since ${time(held.since)}. `), sentence(held.reason)),
      h("p", "The old records stay in force beside whatever the file adds, until the source has them again or you apply the loss."),
      action("Preview the loss", () => preview(held.kind)))),
    sourceTable(status),
    status.without_source.length > 0 && note("", `No source supplies these kinds of protection: ${status.without_source.join(", ")}.`),
  ]);
  section.reload();
  return section;
}

function sourceTable(status) {
  const rows = status.sources.filter((each) => each.read_at || each.failure || isHeld(status, each));
  return rows.length > 0 && table("Sources", rows, {
    Records: (each) => [h("div", `${each.kind} from ${each.source}`), each.failure && h("small", each.failure)],
    "Last read whole": (each) => ago(each.read_at),
    State: (each) => stateOf(status, each),
  });
}

const isHeld = (status, { source, kind }) => status.held_back.some((held) => held.source === source && held.kind === kind);

function stateOf(status, source) {
  if (source.failure) return tag("bad", "Failed");
  return isHeld(status, source) ? tag("warn", "Held back") : tag("good", "In force");
}
