// One interference report: what was found, what each party said, and what was ordered.

import { linkTo } from "../address.js";
import { confirmed } from "../confirm.js";
import { bringIntoView, h, note, tag } from "../dom.js";
import { download } from "../download.js";
import { draft, keepDraft } from "../drafts.js";
import { form } from "../forms.js";
import { byDevice, deviceTable, drawDevices, gapNotes } from "../grant_list.js";
import { orderButton } from "../order_form.js";
import { slot } from "../states.js";
import { place, sentence, time, timeSpan } from "../words.js";

const STEPS = {
  reported: "filed the report",
  answered: "answered",
  commented: "commented",
  ordered: "ordered no channels for",
  lifted: "lifted the order on",
  closed: "closed the report",
};

export default {
  label: "Report",
  title: "Interference report",
  purpose: "The grants as they stood when it was filed, and every step since.",
  roles: ["broadcaster", "licensee", "operator"],
  styles: "/console/history.css",
  parent: "interference",
  isWide: true,
  render({ api, map, query, caller }) {
    if (!query.id) return note("", "Choose a report on the ", h("a", { href: linkTo("interference") }, "Interference"), " page.");
    const [layer, body] = [map.layer(), slot()];
    const path = `/v1/interference-reports/${encodeURIComponent(query.id)}`;
    const reload = () => body.load("Loading…", () => api.get(path), render);

    function render(report) {
      const devices = byDevice(report.grants);
      const isOpen = report.state === "open";
      drawDevices(layer, report, devices);
      map.fit(L.latLng(report).toBounds(2000 * report.radius_km));
      const state = (each) => (report.barred.includes(`${each.fcc_id}/${each.serial}`)
        ? tag("bad", "Barred")
        : caller.role === "admin" && isOpen && orderButton(api, each, `interference to ${report.callsign} on channel ${report.channel}`, reload));
      return [
        summary(report),
        report.warnings.map((each) => note("warn", sentence(each))),
        h("h2", "Story"), h("ol.timeline", { "aria-label": "Story" }, story(report)),
        isOpen && replyForm(),
        devices.length > 0 && [
          h("h2", caller.role === "operator" ? "Your devices in it" : "Devices"),
          deviceTable(devices, { isLinked: ["admin", "operator"].includes(caller.role), after: { State: state }, report }),
        ],
        gapNotes(report.gaps),
        h("p.row.screen-only",
          h("button", { type: "button", onclick: () => print() }, "Print"),
          h("button", { type: "button", onclick: () => download(`interference-${report.id}.json`, JSON.stringify(report, null, 2), "application/json") }, "Save the record")),
      ];
    }

    function replyForm() {
      const isOperator = caller.role === "operator";
      const closing = h("input", { type: "checkbox", name: "closes" });
      const name = `interference-reply:${query.id}`;
      async function send(route, text) {
        const report = await api.post(`${path}/${route}`, { text });
        draft(name).discard();
        body.show(render(report));
        bringIntoView(body.querySelector(".timeline > li:last-child"));
      }
      function submit({ text, closes }) {
        if (!closes) return send("answers", text);
        const question = { title: "Close this report?", text: "Its record is then final: nobody can answer or reopen it. Any order stays in force.", label: "Close the report" };
        confirmed(question, () => send("closure", text)); // not awaited, since the form is not busy while the dialog is open
      }
      return keepDraft(form([
        h("label.field.whole", h("span", isOperator ? "Your answer" : "Comment, which all the operators can read"), h("textarea", { name: "text", required: true, rows: 2, maxlength: 5000 })),
        !isOperator && h("label.whole.row", closing, "This is the outcome: close the report"),
      ], isOperator ? "Answer" : "Send", submit), name, { outlastsSending: true });
    }

    reload();
    return body;
  },
};

const summary = (report) => h("div.card.report",
  h("div.row.apart", h("h2", `${report.callsign}, channel ${report.channel}`), report.state === "open" ? tag("warn", "Open") : tag("", "Closed")),
  h("p", `Within ${report.radius_km} km of ${place(report)}, ${timeSpan(report.from, report.to)}.`),
  h("small", `Contact: ${report.contact.name}, ${report.contact.phone}, ${report.contact.email}. Report ${report.id}.`));

/** An order that was in force when the report was filed comes first. */
function story({ steps }) {
  const isEarlier = (each) => each.kind === "ordered" && new Date(each.at) < new Date(steps[0].at);
  return [...steps.filter(isEarlier).map((each) => step(each, "before this report")), ...steps.filter((each) => !isEarlier(each)).map((each) => step(each))];
}

const step = (each, remark) => h(each.kind === "ordered" ? "li.bad" : "li",
  h("div", h("strong", each.by), ` ${STEPS[each.kind]} ${each.device ?? ""} `, h("small.granted", time(each.at)), remark && [" ", tag("", remark)]),
  h("div.said", each.text),
  each.told?.length > 0 && h("small", `Sent to ${each.told.join(", ")}.`));
