// Uploads files to import, and lists the imports and the versions that can be rolled back.

import { linkTo } from "../../address.js";
import { fill, h, note, table, tag } from "../../dom.js";
import { field, form } from "../../forms.js";
import { action, listing, slot } from "../../states.js";
import { time } from "../../words.js";
import { STATES, importView, titleOf } from "./import_job.js";
import { sources } from "./import_sources.js";

const VERSIONS_SHOWN = 20;
const UPLOADS = { title: "Uploads and rollbacks", empty: "Nothing has been uploaded lately." };
const COMMANDS = { title: "Commands and refreshes", empty: "None has run lately.", query: { by_command: true } };

const jobLink = ({ id }) => linkTo("admin", { section: "imports", import: id });

export function imports(context) {
  const { api, query } = context;
  if (query.import) return [h("p.screen-only", h("a", { href: linkTo("admin", { section: "imports" }) }, "‹ All imports")), importView(query.import, context)];
  return [sources(api, (job) => { location.hash = jobLink(job); }), uploader(api), jobs(api, UPLOADS), versions(api), jobs(api, COMMANDS)];
}

function uploader(api) {
  const progress = h("div");
  async function upload({ source }) {
    const files = [...element.elements.files.files];
    const job = await api.post("/v1/imports", { files: files.map(({ name, size }) => ({ name, size_bytes: size })), source: source || null });
    const bar = h("progress", { "aria-label": "Uploaded", value: 0, max: files.reduce((sum, { size }) => sum + size, 0) });
    fill(progress, bar);
    try {
      for (const [number, file] of files.entries()) {
        for (let part = 0; part * job.part_bytes < file.size; part += 1) {
          const content = file.slice(part * job.part_bytes, (part + 1) * job.part_bytes);
          await api.put(`/v1/imports/${job.id}/files/${number}/parts/${part}`, content);
          bar.value += content.size;
        }
      }
      await api.post(`/v1/imports/${job.id}/preview`);
    } catch (error) {
      api.remove(`/v1/imports/${job.id}`).catch(() => null); // if this fails too, it is listed below
      throw error;
    } finally {
      fill(progress);
    }
    location.hash = jobLink(job);
  }
  const element = form([
    field("Files", "files", { whole: true, type: "file", multiple: true, hint: "Stations and other protected sites, the boundary, FCC IDs or licensees' addresses. Zip files will do." }),
    field("Source (optional)", "source", { whole: true, required: false, maxlength: 40, hint: "A file replaces all records of its kind from its source. Name a new source to add to them instead." }),
    progress,
  ], "Upload and preview", upload, h("small", "Nothing changes until you apply it."));
  return h("section", h("h2", "Upload an import"), element);
}

const jobs = (api, which) => listing(api, {
  ...which,
  path: "/v1/imports",
  columns: {
    What: (each) => h("a.job-link", { href: jobLink(each) }, titleOf(each)),
    Begun: (each) => time(each.created_at),
    State: (each) => tag(...STATES[each.state]),
  },
});

function versions(api) {
  const body = slot();
  const section = h("section", h("h2", "Versions of the imported data"), body);
  async function rollBack(version) {
    location.hash = jobLink(await api.post("/v1/imports/rollbacks", { version }));
  }
  section.reload = () => body.load("Loading…", () => api.get("/v1/data-versions", { imported: true }), (rows) => (rows.length
    ? [
      table("Versions of the imported data", rows.slice(0, VERSIONS_SHOWN), {
        Version: (each) => [h("div", h("b", each.number), `: ${each.note}`), h("small", time(each.made_at))],
        "Go back": (each) => (each === rows[0] ? tag("good", "In force") : action("Preview a rollback", () => rollBack(each.number))),
      }),
      rows.length > VERSIONS_SHOWN && h("p", h("small", "For older ones, run ", h("code", "wsdb versions list"))),
    ]
    : note("", "Nothing has been imported.")));
  section.reload();
  return section;
}
