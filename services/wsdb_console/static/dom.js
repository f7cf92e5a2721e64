// Builds the page from nodes. Every string becomes a text node, so none is ever read as markup.

/** h("p.note.bad", {role: "alert"}, "text", child). Attributes are optional. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name.startsWith("--") || name === "flex") element.style.setProperty(name, value);
    else if (isShown(value)) element.setAttribute(name, value);
  }
  return fill(element, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(isShown));
  return element;
}

const isShown = (value) => value !== false && value !== null && value !== undefined;

export const note = (tone, ...children) =>
  h(`div.note.${tone}`, { role: tone === "bad" ? "alert" : "status" }, children);

export const tag = (tone, text) => h(`span.tag.${tone}`, text);

export const heading = (title, purpose) => [h("h1", title), h("p.soft", purpose)];

export const figures = (entries) =>
  h("dl.figures", Object.entries(entries).map(([name, value]) => h("div", h("dt", name), h("dd", value))));

/** `columns` maps each heading to a function of a row. */
export function table(name, rows, columns) {
  const cells = (row) => Object.values(columns).map((cell) => h("td", [cell(row)]));
  const headings = Object.keys(columns).map((text) => h("th", { scope: "col" }, text));
  return h("div.scrolls", { tabindex: 0, role: "region", "aria-label": name },
    h("table", h("thead", h("tr", headings)), h("tbody", rows.map((row) => h("tr", cells(row))))));
}

/** Scrolls just enough to show an element, or its start if it is taller than the screen. */
export function bringIntoView(element) {
  element.scrollIntoView({ block: element.offsetHeight > innerHeight / 2 ? "start" : "nearest" });
}

/** Whether this is the second click of a double click, which must not do a thing twice. */
export const isRepeatedClick = ({ detail }) => detail > 1;
