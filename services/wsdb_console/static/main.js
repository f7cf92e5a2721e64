// Chooses the page from the address, and signs in for those that need a key.

import { address, linkTo, remember } from "./address.js";
import { client, savedKey, saveKey } from "./api.js";
import { drawBaseMap } from "./base_map.js";
import { cellLayer } from "./cells.js";
import { fill, h, heading, note } from "./dom.js";
import { field, form } from "./forms.js";
import { expiryNote } from "./keys/expiry_note.js";
import { mapFor, showServedArea } from "./map.js";
import { showNavigation } from "./navigation.js";
import { PAGES } from "./pages.js";
import { setServedArea } from "./served.js";
import { failure } from "./states.js";

const byId = (id) => document.getElementById(id);
const cells = cellLayer(byId("layers"));
let visit = new AbortController();
let caller = null;
let dataFailure = null;

function show() {
  visit.abort();
  const { signal } = (visit = new AbortController());
  if (!PAGES.has(address().name)) history.replaceState(null, "", linkTo("plan"));
  const { name, query } = address();
  const page = PAGES.get(name);
  const isAdmitted = !page.roles || [...page.roles, "admin"].includes(caller?.role);
  document.title = `${page.title} · wsdb`;
  document.body.classList.toggle("wide", Boolean(page.isWide && isAdmitted));
  document.body.classList.toggle("mapless", Boolean(page.isMapless));
  showNavigation(name);
  fill(byId("session"), caller
    ? [h("span", `${caller.account} · ${caller.role}`), h("button", { onclick: signOut }, "Sign out")]
    : h("a", { href: "/docs" }, "API"));
  cells.choose(query);
  const map = { ...mapFor(signal, query.map), offerLayer: (isOffered) => cells.offer(isOffered && !dataFailure) };
  const context = { api: client(signal), map, query, remember, caller, signal, signIn, keyForm };
  fill(byId("panel"), heading(page.title, page.purpose), dataFailure, expiryNote(caller), isAdmitted ? page.render(context) : keyForm(page));
}

/** Takes a key, and draws the page again as its holder. */
async function signIn(key) {
  caller = await client(null, key).get("/v1/me");
  saveKey(key);
  showAndFocus();
}

function keyForm({ roles }) {
  const needed = new Intl.ListFormat("en", { type: "disjunction" }).format([...roles, "admin"]);
  const command = `wsdb ${byId("demo").hidden ? "" : "--demo "}keys create --role ${roles[0] ?? "admin"}`;
  return [
    note(caller ? "warn" : "",
      h("p", caller && `Your key has the role ${caller.role}. `, `This page needs a key with the role ${needed}.`),
      h("p", "Ask the administrator, who makes one with ", h("code", command))),
    form([field("Key", "key", { whole: true, type: "password", autocomplete: "off", pattern: "\\s*[!-~]+\\s*", hint: "It is forgotten when you close this tab." })],
      "Sign in", ({ key }) => signIn(key),
      PAGES.has("key") && h("a", { href: linkTo("key", { role: roles[0] }) }, "Ask for one")),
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
    setServedArea(served);
    showServedArea(served);
  } catch (error) {
    dataFailure = failure(error, () => location.reload());
  }
}

/** They go before the print styles, which then have the last word. */
const loadStyles = (href) => new Promise((done) =>
  document.querySelector("link[media=print]").before(h("link", { rel: "stylesheet", href, onload: done, onerror: done })));

const styles = new Set([...PAGES.values()].flatMap((page) => page.styles ?? []));
drawBaseMap().catch(() => fill(byId("credit"), "The base map did not load. Reload the page."));
await Promise.all([recogniseKey(), loadServedArea(), ...[...styles].map(loadStyles)]);
addEventListener("hashchange", showAndFocus);
addEventListener("keyrefused", signOut);
show();
