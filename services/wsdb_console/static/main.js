// Chooses the page from the address, and signs in for those that need a key.

import { address, linkTo, remember } from "./address.js";
import { client, savedKey, saveKey } from "./api.js";
import { drawBaseMap } from "./base_map.js";
import { cellLayer } from "./cells.js";
import { fill, h, heading, note } from "./dom.js";
import { discardDrafts, saveDrafts } from "./drafts.js";
import { field, form } from "./forms.js";
import { expiryNote } from "./keys/expiry_note.js";
import { mapFor, showServedArea } from "./map.js";
import { showNavigation } from "./navigation.js";
import { heldKeyNotes } from "./new_key.js";
import { PAGES } from "./pages.js";
import { setServedArea } from "./served.js";
import { endSession, finishSignIn, goToProvider, hasReturned, onChangeInOtherTab, signInState } from "./session.js";
import { action, failure } from "./states.js";

const byId = (id) => document.getElementById(id);
const cells = cellLayer(byId("layers"));
let visit = new AbortController();
let caller = null;
let people = {}; // whether people may sign in, and the session of one who has
let dataFailure = null;

function show() {
  saveDrafts();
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
  const { is_offered: isOffered, session } = people;
  fill(byId("session"), callerInHeader());
  cells.choose(query);
  const map = { ...mapFor(signal, query.map), offerLayer: (isOffered) => cells.offer(isOffered && !dataFailure) };
  const context = { api: client(signal), map, query, remember, caller, signal, signIn, signOut, keyForm, signInOffer, isOffered, session, refresh };
  const mayJoin = session?.verified_email && !session.member_id && name !== "account" && (caller || session.memberships.length > 0);
  const joinLink = mayJoin && note("good", "You are not in an account yet. ", h("a", { href: linkTo("account") }, `Join ${(caller ?? session.memberships[0]).account}`));
  fill(byId("panel"), heading(page.title, page.purpose), dataFailure, expiryNote(caller), heldKeyNotes(), joinLink, isAdmitted ? page.render(context) : keyForm(page));
}

/** Takes a key, and draws the page again as its holder. */
async function signIn(key) {
  caller = await client(null, key).get("/v1/me");
  saveKey(key);
  showAndFocus();
}

function callerInHeader() {
  const button = (label, press) => h("button", { onclick: () => press().catch(showFailure) }, label);
  if (!caller && !people.session) return [h("a", { href: "/docs" }, "API"), people.is_offered && button("Sign in", goToProvider)];
  const who = caller ? `${caller.account} · ${caller.role}` : "Your account";
  return [people.is_offered ? h("a.account", { href: linkTo("account") }, who) : h("span", who), button("Sign out", signOut)];
}

const showFailure = (error) => byId("panel").querySelector("h1 + p").after(failure(error));

const signInOffer = () => people.is_offered && !people.session &&
  note("good", h("p", "Sign in as yourself, and you need no key."), action("Continue to sign in", goToProvider));

function keyForm({ roles }) {
  const needed = new Intl.ListFormat("en", { type: "disjunction" }).format([...roles, "admin"]);
  const command = `wsdb ${byId("demo").hidden ? "" : "--demo "}keys create --role ${roles[0] ?? "admin"}`;
  return [
    signInOffer(),
    note(caller ? "warn" : "",
      h("p", caller && `Your ${savedKey() ? "key" : "membership"} has the role ${caller.role}. `, `This page needs a key with the role ${needed}.`),
      h("p", "Ask the administrator, who makes one with ", h("code", command))),
    form([field("Key", "key", { whole: true, type: "password", autocomplete: "off", pattern: "\\s*[!-~]+\\s*", title: "A key is one word, which begins wsdb_.", hint: "It is forgotten when you close this tab." })],
      "Sign in", ({ key }) => signIn(key),
      PAGES.has("key") && h("a", { href: linkTo("key", { role: roles[0], from: location.hash }) }, "Ask for one")),
  ];
}

async function signOut() {
  if (people.session) await endSession();
  discardDrafts();
  saveKey((caller = people.session = null));
  showAndFocus();
}

/** Asks again who is calling, and draws the page again if that has changed. */
async function refresh() {
  const standing = () => JSON.stringify([caller, people]);
  const before = standing();
  await recognise();
  if (standing() !== before) showAndFocus();
}

function showAndFocus() {
  show();
  for (const each of [byId("panel"), window]) each.scrollTo(0, 0); // on a phone it is the window that scrolls
  byId("panel").focus({ preventScroll: true });
}

async function recognise() {
  people = (await signInState()) ?? people;
  try {
    caller = savedKey() || people.session?.member_id ? await client().get("/v1/me") : null;
  } catch (error) {
    caller = null;
    if (error.status === 401) saveKey(null);
  }
}

/** The session comes first, because even open routes refuse the cookie of one that has ended. */
async function start() {
  const isBack = hasReturned();
  const signInError = isBack && (await finishSignIn().catch((error) => error));
  await recognise();
  await loadServedArea();
  const { member_id: chosen, memberships } = people.session ?? {};
  const hasChoice = memberships && (!chosen || savedKey() || memberships.some((each) => each.lapses_at));
  if (isBack && hasChoice) history.pushState(null, "", linkTo("account"));
  return signInError;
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
const [signInError] = await Promise.all([start(), ...[...styles].map(loadStyles)]);
addEventListener("hashchange", showAndFocus);
addEventListener("keyrefused", () => {
  saveKey(null);
  if (caller) refresh();
});
onChangeInOtherTab(refresh);
show();
if (signInError) showFailure(signInError);
