// The list of pages. On a narrow screen it opens from a button.

import { linkTo } from "./address.js";
import { fill, h } from "./dom.js";
import { GROUPS, PAGES } from "./pages.js";

const [nav, menu] = [document.querySelector("nav"), document.getElementById("menu")];
const isOpen = () => menu.getAttribute("aria-expanded") === "true";
const setOpen = (open) => menu.setAttribute("aria-expanded", open);

menu.addEventListener("click", () => setOpen(!isOpen()));
addEventListener("click", ({ target }) => menu.contains(target) || setOpen(false));
addEventListener("keydown", ({ key }) => {
  if (key !== "Escape" || !isOpen()) return;
  setOpen(false);
  menu.focus();
});

export function showNavigation(name) {
  const current = PAGES.get(name).parent ?? name;
  const item = ([own, { label, parent }]) =>
    !parent && h("li", h("a", { href: linkTo(own), "aria-current": own === current && "page" }, label));
  fill(nav, Object.entries(GROUPS).map(([group, pages]) =>
    h("div", h("span", group), h("ul", Object.entries(pages).map(item)))));
}
