// A person's session. Its token is in a cookie that scripts cannot read, and that every tab shares.

import { client, saveKey } from "./api.js";

const RETURN_PATH = "/console/signed-in";
const PAGE_LEFT = "wsdb-page-left";
const PATIENCE_MS = 5000; // planning needs no registry, so it does not wait long for one
const otherTabs = new BroadcastChannel("wsdb-session");
const api = client(null, null);

export const onChangeInOtherTab = (then) => otherTabs.addEventListener("message", then);
export const signInState = () => client(AbortSignal.timeout(PATIENCE_MS), null).get("/v1/session").catch(() => null);
export const hasReturned = () => location.pathname === RETURN_PATH;

export async function goToProvider() {
  const { url } = await api.post("/v1/session/start");
  sessionStorage.setItem(PAGE_LEFT, location.hash);
  location.assign(url);
}

/** Hands over what the provider sent the browser back with, and puts back the address that was left. */
export async function finishSignIn() {
  const { code, state, error, error_description: why } = Object.fromEntries(new URLSearchParams(location.search));
  history.replaceState(null, "", `/${sessionStorage.getItem(PAGE_LEFT) ?? ""}`);
  const wasBegun = sessionStorage.getItem(PAGE_LEFT) !== null; // or a link could put any words on the page
  sessionStorage.removeItem(PAGE_LEFT);
  if (!code) throw new Error(`you were not signed in${wasBegun && error ? `: ${why ?? error}` : ""}`);
  await api.post("/v1/session", { code, state });
  otherTabs.postMessage(null);
}

/** Acts in this membership from now on, and no longer by any key that the tab has. */
export async function chooseMembership({ id }) {
  await api.put("/v1/session", { member_id: id });
  saveKey(null);
  otherTabs.postMessage(null);
}

export async function endSession() {
  await api.remove("/v1/session");
  otherTabs.postMessage(null);
}
