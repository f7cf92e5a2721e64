// The empty, loading and error states, alike on every page.

import { bringIntoView, fill, h, isRepeatedClick, note, table } from "./dom.js";
import { sentence } from "./words.js";

const PAGE_ROWS = 50;
const NEXT_STEPS = {
  "outside-coverage": "Pick a place inside the area served.",
  "no-terrain": "Pick another place, or ask the administrator to add terrain here.",
  "rate-limited": "Wait a few seconds.",
  "unknown-key": "Sign in with another key.",
  "key-expired": "Sign in with another key.",
  unreachable: "Check that wsdb is running, and your connection.",
};

/** An error may carry an `offer`, with a `label` and a function `accept`, to mend its cause. */
export function failure(error, retry) {
  const mayPass = error.cause === "unreachable" || error.status === 429 || error.status >= 500;
  return note("bad",
    h("p", sentence(error.message), " ", NEXT_STEPS[error.cause]),
    error.offer && h("button", { type: "button", onclick: error.offer.accept }, error.offer.label),
    mayPass && retry ? h("button", { type: "button", onclick: retry }, "Try again") : null);
}

/** A place on the page whose content is fetched. A slow reply never overwrites a later one. */
export function slot(...initial) {
  const element = h("div", { tabindex: -1 }, initial);
  let latest = 0;
  element.show = (...content) => {
    const hadFocus = element.contains(document.activeElement);
    latest += 1;
    element.removeAttribute("aria-busy");
    fill(element, content);
    if (hadFocus) element.focus({ preventScroll: true });
  };
  element.load = async (waiting, fetch, render) => {
    const own = (latest += 1);
    element.setAttribute("aria-busy", "true");
    if (!element.querySelector(".card, table, dl")) fill(element, note("", waiting));
    try {
      const data = await fetch();
      if (own === latest) element.show(render(data));
    } catch (error) {
      if (own !== latest || error.name === "AbortError") return;
      element.show(failure(error, () => element.load(waiting, fetch, render)));
    }
  };
  return element;
}

/** A titled table of one of the API's lists, a page at a time. */
export function listing(api, { title, path, query = {}, empty, columns, onRows }) {
  const body = slot();
  const section = h("section", h("h2", title), body);
  let offset = 0;

  const turn = (rows) => async () => {
    offset = Math.max(0, offset + rows);
    await section.reload();
    bringIntoView(section);
  };
  function render(found) {
    const rows = found.slice(0, PAGE_ROWS);
    const hasMore = found.length > PAGE_ROWS;
    onRows?.(rows, offset > 0 || hasMore);
    return [
      rows.length ? table(title, rows, columns) : note("", empty),
      (offset > 0 || hasMore) && h("p.row",
        h("button", { disabled: offset === 0, onclick: turn(-PAGE_ROWS) }, "Previous"),
        h("button", { disabled: !hasMore, onclick: turn(PAGE_ROWS) }, "Next"),
        h("small", `Page ${offset / PAGE_ROWS + 1}`)),
    ];
  }
  section.reload = () =>
    body.load("Loading…", () => api.get(path, { ...query, offset, limit: PAGE_ROWS + 1 }), render);
  section.reload();
  return section;
}

/** A button that runs a request once, and shows a refusal beside itself. */
export function action(label, run) {
  const outcome = h("div");
  async function press(event) {
    const button = event.currentTarget;
    if (isRepeatedClick(event) || button.hasAttribute("aria-busy")) return; // disabling it would drop the keyboard's focus
    button.setAttribute("aria-busy", "true");
    try {
      fill(outcome, await run());
    } catch (error) {
      fill(outcome, failure(error));
    }
    button.removeAttribute("aria-busy");
  }
  return h("div", h("button", { type: "button", onclick: press }, label), outcome);
}
