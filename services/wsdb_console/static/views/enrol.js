import { linkTo } from "../address.js";
import { predictionSlot as progressSlot } from "../advice/predictions.js";
import { figures, h, note, table, tag } from "../dom.js";
import { download, downloadCsv } from "../download.js";
import { keepDraft } from "../drafts.js";
import { field, form } from "../forms.js";
import { count, place, sentence } from "../words.js";

const MOST_BYTES = 8 << 20;
const ROWS_SHOWN = 100;
const FOR_ALL = {
  fcc_id: "FCC ID",
  owner: "Owner",
  contact_name: "Contact name",
  contact_address: "Contact address",
  contact_phone: "Contact phone",
  contact_email: "Contact email",
};
const EXAMPLE = "Serial,FCC ID,Lat,Lon,Height (m)\r\nTOWER-001,,39.39,-101.05,30\r\nHANDSET-001,,,,\r\n";

export default {
  label: "Enrol",
  title: "Enrol a list",
  purpose: "Register radios from a spreadsheet, and get a key for each that works for that radio alone.",
  roles: ["operator"],
  parent: "fleet",
  styles: "/console/advice/advice.css",
  isMapless: true,
  render({ signal }) {
    const outcome = progressSlot(signal);
    const chooser = field("List of radios", "list", { type: "file", accept: ".csv,.tsv,.txt,.xlsx", whole: true,
      hint: "CSV or Excel, with the column Serial. A fixed radio also has Lat, Lon and Height." });
    const fields = [
      chooser,
      h("p.soft.whole", "These apply to each row that has no column or value for them. Only fixed radios need an owner and a contact."),
      Object.entries(FOR_ALL).map(([name, label]) => field(label, name, { required: false, maxlength: 500 })),
      field("Radios that have a key", "replace_unused_keys", { whole: true,
        options: { "": "Keep their keys", true: "Replace keys that were never used, as when the file is lost" } }),
    ];

    async function preview(values) {
      const [file] = chooser.querySelector("input").files;
      if (file.size > MOST_BYTES) throw new Error("this list is over 8 MiB; divide it");
      // A copy, so that what is enrolled is what was previewed, even if the file is saved again.
      const body = new Blob([await file.arrayBuffer()]);
      const query = Object.fromEntries(Object.entries(values).filter(([, value]) => value));
      const send = (path, render) => outcome.predict((api, onProgress) => api.watch("POST", path, { body, query }, onProgress), render);
      await send("/v1/enrolments/preview", (answer) => previewed(answer, () => send("/v1/enrolments", enrolled)));
    }

    const example = h("button", { type: "button", onclick: () => download("radios.csv", EXAMPLE, "text/csv") }, "Save an example");
    const asking = keepDraft(form(fields, "Preview", preview, example), "enrolment", { outlastsSending: true });
    asking.addEventListener("input", () => outcome.querySelector(".preview") && outcome.show());
    return [asking, outcome];
  },
};

function previewed(answer, enrol) {
  const ready = answer.rows.length - answer.left_out;
  const moved = answer.rows.filter((row) => row.registration === "moved").length;
  return h("section.preview", h("h2", "Preview"), totals(answer),
    moved > 0 && note("warn", `This moves ${count(moved, "registered radio")}. One that is not at its new site will be refused.`),
    ready > 0 && h("p.row", h("button.primary", { onclick: enrol }, `Enrol ${count(ready, "radio")}`), h("small", "Nothing has changed yet.")),
    rowTable(answer));
}

function enrolled(answer) {
  const save = () => download("radio-keys.csv", answer.key_file, "text/csv");
  if (answer.keys) save(); // at once, since leaving the page would lose them
  return h("section", h("h2", "Enrolled"), totals(answer),
    answer.keys > 0 && note("good",
      h("p", "The keys were downloaded as radio-keys.csv. Keep it safe: they cannot be shown again once you leave this page."),
      h("button", { onclick: save }, "Save the keys again")),
    h("p", h("a", { href: linkTo("fleet") }, "See the fleet")), rowTable(answer));
}

const totals = (answer) => [
  figures({ Registrations: answer.registrations.toLocaleString(), "New keys": answer.keys.toLocaleString(), "Left out": answer.left_out.toLocaleString() }),
  answer.warnings.map((each) => note("warn", sentence(each))),
];

/** Rows that need a look come first. */
function rowTable({ rows }) {
  const rank = (row) => (row.problem ? 0 : row.registration === "moved" ? 1 : row.notes.length ? 2 : 3);
  const hasSheets = rows[0].sheet !== rows.at(-1).sheet;
  const remarks = (row) => [row.problem, ...row.notes].filter(Boolean).map(sentence).join(" ");
  const save = () => downloadCsv("enrolment-rows.csv", rows, {
    ...Object.fromEntries(["sheet", "line", "fcc_id", "serial", "registration", "key"].map((name) => [name, (row) => row[name]])),
    ...Object.fromEntries(["lat", "lon", "height", "haat_m"].map((name) => [name, (row) => row.site?.[name]])),
    remarks,
  });
  return [
    table("Rows", rows.toSorted((a, b) => rank(a) - rank(b)).slice(0, ROWS_SHOWN), {
      Line: (row) => [String(row.line), hasSheets && h("div", h("small", row.sheet.split("/").pop()))],
      Radio: (row) => [h("div", row.serial), h("small", row.fcc_id)],
      Outcome: (row) => [
        row.problem ? tag("bad", "Left out") : tag(row.notes.length ? "warn" : "good", row.site ? "Fixed" : "Key only"),
        row.site && h("div", h("small", `${place(row.site)}, ${+row.site.height.toFixed(1)} m up`)),
        h("div", remarks(row)),
      ],
    }),
    h("p.row", h("button", { onclick: save }, "Save all rows as CSV"),
      rows.length > ROWS_SHOWN && h("small", `These are ${ROWS_SHOWN} of ${count(rows.length, "row")}, with problems and notes first.`)),
  ];
}
