// Broadcasters' questions about when a high site will operate, and its installer's answers.

import { linkTo } from "../address.js";
import { h, note } from "../dom.js";
import { keepDraft } from "../drafts.js";
import { field, form } from "../forms.js";
import { action, listing, slot } from "../states.js";
import { place, time } from "../words.js";

/** For an installer. `query` may name one plan, whose site then needs no column. */
export function inquiryList(api, { query = {}, onRows } = {}) {
  const reply = ({ id }) => keepDraft(form([field("Operating times", "answer", { whole: true, hint: "Give their time zone. An answer cannot be changed." })], "Answer",
    (values) => api.post(`/v1/inquiries/${id}/answer`, values).then(list.reload)), `answer to inquiry ${id}`);
  const siteOf = (each) => [h("a", { href: linkTo("filing", { id: each.plan_id }) }, each.serial), h("div", h("small", place(each)))];
  const list = listing(api, {
    title: "Broadcasters' questions",
    path: "/v1/inquiries",
    query,
    empty: `No broadcaster has asked when ${query.plan_id ? "it" : "a site"} will operate.`,
    onRows,
    columns: {
      ...(!query.plan_id && { Site: siteOf }),
      Question: (each) => [h("b", each.callsign), `: ${each.question}`, h("div", h("small", time(each.asked_at)))],
      Answer: (each) => (each.answer === null ? reply(each) : [each.answer, h("div", h("small", time(each.answered_at)))]),
    },
  });
  return list;
}

/** For a broadcaster: the answers about one notice, and a way to ask unless a question is waiting. */
export function operatingTimes(api, noticeId, mayAsk) {
  const body = slot();
  const section = h("section", h("h2", "Operating times"), body);
  const fetch = () => api.get("/v1/inquiries", { notice_id: noticeId });
  const ask = () => api.post("/v1/inquiries", { notice_id: noticeId }).then(section.reload);

  function render(inquiries) {
    const [waiting, answered] = [inquiries.find((each) => each.answer === null), inquiries.filter((each) => each.answer !== null)];
    return [
      waiting && note("", `Asked ${time(waiting.asked_at)}. The installer's answer will appear here.`),
      answered.map((each) => h("div.card", h("p", each.answer), h("small", `The installer's answer, ${time(each.answered_at)}`))),
      !waiting && mayAsk && h("div.screen-only", action(answered.length ? "Ask again" : "Ask for its operating times", ask)),
      !inquiries.length && !mayAsk && h("p.soft", "None were asked for."),
    ];
  }
  section.reload = () => body.load("Loading…", fetch, render);
  section.reload();
  return section;
}
