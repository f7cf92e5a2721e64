// Chooses the page from the address, and signs in for those that need a key.

import { client, savedKey, saveKey } from "./api.js";
import { cellLayer } from "./cells.js";
import { fill, h, heading, note } from "./dom.js";
import { field, form } from "./forms.js";
import { drawBaseMap, mapFor, showServedArea } from "./map.js";
import { failure } from "./states.js";
import admin from "./views/admin.js";
import fence from "./views/fence.js";
import fleet from "./views/fleet.js";
import microphones from "./views/microphones.js";
import notices from "./views/notices.js";
import plan from "./views/plan.js";

const PAGES = new Map(Object.entries({ plan, fence, microphones, notices, fleet, admin }));
const byId = (id) => document.getElementById(id);
const cells = cellLayer(byId("layers"), (layer) => remember({ layer }));
let visit = new AbortController();
let caller = null;
let dataFailure = null;

function address() {
  const [, name, query] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash);
  return { name: PAGES.has(name) ? name : "plan", query: Object.fromEntries(new URLSearchParams(query)) };
}

/** Puts a page's state in the address, which is then the link to share. */
function remember(changes) {
  const { name, query } = address();
  const kept = Object.entries({ ...query, ...changes }).filter(([, value]) => value || value === 0);
  history.replaceState(null, "", `#/${name}${kept.length ? "?" : ""}${new URLSearchParams(kept)}`);
}

function show() {
  visit.abort();
  const { signal } = (visit = new AbortController());
  const { name, query } = address();
  const page = PAGES.get(name);
  const isAdmitted = !page.roles || [...page.roles, "admin"].includes(caller?.role);
  document.title = `${page.title} · wsdb`;
  document.body.classList.toggle("wide", Boolean(page.isWide && isAdmitted));
  fill(document.querySelector("nav"), [...PAGES].map(([own, { label }]) =>
    h("a", { href: `#/${own}`, "aria-current": own === name && "page" }, label)));
  fill(byId("session"), caller
    ? [h("span", `${caller.account} · ${caller.role}`), h("button", { onclick: signOut }, "Sign out")]
    : h("a", { href: "/docs" }, "API"));
  cells.choose(query.layer);
  remember({ layer: cells.chosen });
  const context = { api: client(signal), map: mapFor(signal), query, remember, caller, signal };
  fill(byId("panel"), heading(page.title, page.purpose), dataFailure, isAdmitted ? page.render(context) : signIn(page));
}

function signIn({ roles }) {
  const needed = new Intl.ListFormat("en", { type: "disjunction" }).format([...roles, "admin"]);
  const command = `wsdb ${byId("demo").hidden ? "" : "--demo "}keys create --role ${roles[0] ?? "admin"}`;
  return [
    note(caller ? "warn" : "",
      h("p", caller && `Your key has the role ${caller.role}. `, `This page needs a key with the role ${needed}.`),
      h("p", "Ask the administrator, who makes one with ", h("code", command))),
    form([field("Key", "key", { whole: true, type: "password", autocomplete: "off", pattern: "\\s*[!-~]+\\s*", hint: "It is forgotten when you close this tab." })],
      "Sign in", async ({ key }) => {
        caller = await client(null, key).get("/v1/me");
        saveKey(key);
        showAndFocus();
      }),
  ];
}

function signOut() {
  saveKey((caller = null));
  showAndFocus();
}

function showAndFocus() {
  show();
  byId("panel").scrollTo(0, 0);
  byId("panel").focus({ preventScroll: true });
}

async function recogniseKey() {
  try {
    caller = savedKey() && (await client().get("/v1/me"));
  } catch (error) {
    if (error.status === 401) saveKey(null);
  }
}

async function loadServedArea() {
  try {
    const served = await client(null, null).get("/v1/map/area");
    byId("demo").hidden = !served.properties.demo;
    showServedArea(served);
  } catch (error) {
    dataFailure = failure(error, () => location.reload());
  }
}

drawBaseMap(client(null, null)).catch(() => fill(byId("credit"), "The base map did not load. Reload the page."));
await Promise.all([recogniseKey(), loadServedArea()]);
addEventListener("hashchange", showAndFocus);
addEventListener("keyrefused", signOut);
show();
