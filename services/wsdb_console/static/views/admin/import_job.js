// One import or rollback: its preview, and the choice to apply or discard it.

import { linkTo } from "../../address.js";
import { pause } from "../../api.js";
import { confirmButton } from "../../confirm.js";
import { figures, h, note, tag } from "../../dom.js";
import { downloadForPeople } from "../../download.js";
import { forecastView, lossWords } from "../../forecast.js";
import { action, slot } from "../../states.js";
import { count, sentence, time } from "../../words.js";

const CHECK_INTERVAL_MS = 500;
const NAMES_SHOWN = 3;
export const STATES = {
  uploading: ["warn", "Not all uploaded"],
  previewing: ["", "Being previewed"],
  previewed: ["warn", "Not applied yet"],
  applying: ["", "Being applied"],
  applied: ["good", "Applied"],
  failed: ["bad", "Failed"],
};
const WAITS = {
  previewing: "Working out what would change. The whole country can take a minute.",
  applying: "Applying it. Devices are answered from the old data until it is whole. You may leave this page.",
};
const LISTS = {
  changed_channel: "Changes channel",
  shrank: "Protection shrinks",
  gone: "Loses its protection",
  renamed: "Renamed",
  unusable_rows: "Unusable rows",
  warnings: "Warnings",
  passed_over: "Files passed over",
  rows: "Rows read",
};

export function titleOf({ files, restored_version: version, held_kind: kind, command }) {
  if (command) return command;
  if (kind) return `The held loss of ${kind} records`;
  if (version) return `Rollback to version ${version}`;
  const more = files.length > NAMES_SHOWN ? ` and ${files.length - NAMES_SHOWN} more` : "";
  return `${files.slice(0, NAMES_SHOWN).map((each) => each.name).join(", ")}${more}`;
}

export function importView(id, { api, signal, onDataChanged }) {
  const path = `/v1/imports/${encodeURIComponent(id)}`;
  const view = slot();

  /** Shows the job's progress while the server works on it, and gives it once that is done. */
  async function untilIdle() {
    for (let shown = null; ; await pause(CHECK_INTERVAL_MS)) {
      signal.throwIfAborted();
      const job = await api.get(path);
      if (!(job.state in WAITS)) return job;
      if (job.state !== shown) view.replaceChildren(...headingOf(job), note("", h("p", WAITS[job.state]), h("progress", { "aria-label": "Working" })));
      shown = job.state;
    }
  }

  function render(job) {
    if (job.state === "applied") onDataChanged();
    return [headingOf(job), verdict(job), job.preview && previewOf(job.preview), h("div.row.job-steps.screen-only", stepsFor(job, api, path, view.reload))];
  }

  view.reload = () => view.load("Loading…", untilIdle, render);
  view.reload();
  return view;
}

const headingOf = (job) => [
  h("h2", titleOf(job), " ", tag(...STATES[job.state])),
  h("small", `Begun ${time(job.created_at)}${job.source ? `, for the source ${job.source}` : ""}. Last step by ${job.actor}.`),
];

function verdict({ state, preview, failure, data_version: version, restored_version: isRollback }) {
  if (state === "failed") return note("bad", sentence(failure));
  if (state === "uploading") return note("warn", "The upload is not finished. If it was cut off, discard it and upload the files again.");
  if (state === "applied") return note("good", h("b", "Applied. "), version ? `It made data version ${version}.` : "No protected record changed, so there is no new data version.");
  return [
    preview.objections.length
      ? note("bad", h("p", h("b", "This looks like a damaged or partial set of records.")), preview.objections.map((each) => h("p", sentence(each))))
      : note("", h("b", "This is a preview. "), "The data in force has not changed."),
    isRollback && h("p", h("small", "A rollback keeps registrations, corrections, certified FCC IDs and licensees' addresses as they are now.")),
  ];
}

const previewOf = (preview) => [
  figures({ "Records added": preview.added.toLocaleString(), Changed: preview.changed.toLocaleString(), Removed: preview.removed.toLocaleString() }),
  preview.summary.map((line) => h("p", line)),
  preview.device_losses && h("section.findings", h("h3", "Devices, as of the preview"), forecastView(preview.device_losses, { byAccount: true })),
  Object.entries(LISTS).filter(([name]) => preview[name].count).map(([name, title]) => {
    const { count: total, first } = preview[name];
    return h("section.findings", h("h3", title, " ", name !== "rows" && tag("", total.toLocaleString())),
      h("ul", first.map((line) => h("li", line))),
      total > first.length && h("small", `The full report has ${(total - first.length).toLocaleString()} more.`));
  }),
];

function stepsFor(job, api, path, reload) {
  const { state, preview } = job;
  const toList = () => { location.hash = linkTo("admin", { section: "imports" }); };
  const saveReport = async () => downloadForPeople(`import-${job.id}.csv`, await api.file(`${path}/report`), "text/csv");
  return [
    state === "previewed" && !job.command && applyButton(job, (force) => api.post(`${path}/application`, { force }), reload),
    state === "failed" && !job.command && action("Preview again", async () => { await api.post(`${path}/preview`); reload(); }),
    preview && action("Save the full report", saveReport),
    state === "applied" ? h("button", { onclick: toList }, "Done") : action("Discard", () => api.remove(path).then(toList)),
  ];
}

function applyButton({ preview }, apply, then) {
  const isForced = preview.objections.length > 0;
  const losses = preview.changed_channel.count + preview.shrank.count + preview.gone.count;
  const button = confirmButton(isForced ? "Apply anyway" : "Apply", () => ({
    title: isForced ? "Apply it despite the objections?" : "Put this in force?",
    text: `Devices will be answered from it at once. ${losses ? `It takes protection away in ${count(losses, "case")}.` : "No one loses any protection."} ${[preview.device_losses && lossWords(preview.device_losses), ...preview.summary, "You can roll protected records back afterwards."].filter(Boolean).join(" ")}`,
    label: "Put it in force",
  }), () => apply(isForced), then);
  button.classList.toggle("primary", !isForced);
  return button;
}
