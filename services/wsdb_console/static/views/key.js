// Asks for a key. It is shown at once, to no one else, and works once an administrator approves.

import { linkTo } from "../address.js";
import { client, pause } from "../api.js";
import { confirmButton } from "../confirm.js";
import { fill, h, note } from "../dom.js";
import { draft, keepDraft } from "../drafts.js";
import { field, form } from "../forms.js";
import { holdNewKey, newKeyNote } from "../new_key.js";
import { action } from "../states.js";
import { sentence, time } from "../words.js";

const requested = draft("requested key");
const CHECK_INTERVAL_MS = 3000;
const ROLES = {
  licensee: { label: "Licensee: book wireless microphones", page: "booking" },
  broadcaster: { label: "Broadcaster: get notices for a TV station", page: "notices" },
  operator: { label: "Operator: manage radios, fences and plans", page: "fleet" },
  device: { label: "Device: for radios to ask for channels", page: "plan" },
};

export default {
  label: "Get a key",
  title: "Ask for a key",
  purpose: "Planning and searching need no key. Booking, notices and running radios do.",
  isMapless: true,
  styles: "/console/views/key.css",
  render(context) {
    const element = h("div.key-request");
    function show() {
      const pending = requested.read();
      fill(element, pending ? waiting(pending, context, show) : application(context, show));
    }
    show();
    return element;
  },
};

function application({ query, signal, caller }, show) {
  const options = Object.fromEntries(Object.entries(ROLES).map(([role, { label }]) => [role, label]));
  return keepDraft(form([
    field("What it is for", "role", { whole: true, options, value: query.role }),
    field("Your name", "name", { autocomplete: "name", maxlength: 500 }),
    field("Email", "email", { type: "email", autocomplete: "email", hint: "For the administrator's questions." }),
    field("Who you are", "purpose", { whole: true, maxlength: 500, hint: "Your organisation, its call sign or licence, and any account that it has here already." }),
    caller && !caller.serial && h("p.whole", `It will join your account, ${caller.account}.`),
  ], "Ask for a key", async (values) => {
    // With no signal, so that leaving the page does not lose a key that has been made.
    const pending = await client(null).post("/v1/keys/requests", values);
    requested.write({ ...pending, role: values.role, from: query.from?.startsWith("#/") && query.from });
    if (!signal.aborted) show();
  }), "key request");
}

function waiting(pending, { signal, signIn }, show) {
  const state = h("div", note("", "Asking whether it is approved…"));
  const giveUp = () => ({ title: "Ask for another key?", text: "This one cannot be shown again, so keep it first.", label: "Ask for another" });
  const again = () => confirmButton("Ask for another", giveUp, requested.discard, show);

  async function use() {
    await signIn(pending.key);
    holdNewKey(pending);
    requested.discard();
    location.hash = pending.from || linkTo(ROLES[pending.role].page);
  }

  async function watch() {
    for (let said = null; !signal.aborted; await pause(CHECK_INTERVAL_MS)) {
      const reply = await client(signal, pending.key).get("/v1/me").catch((error) => error);
      if (!(reply instanceof Error)) return fill(state, note("good", h("p", h("b", "Approved. "), `The key belongs to the account ${reply.account}.`), h("div.row", action("Sign in with it", use), again())));
      if (reply.status === 401 && reply.cause !== "key-pending") return fill(state, note("bad", h("p", sentence(reply.message)), h("button", { onclick: () => { requested.discard(); show(); } }, "Ask for another")));
      if (reply.cause === said) continue;
      said = reply.cause;
      fill(state, said === "key-pending"
        ? note("warn", h("b", "Waiting for an administrator. "), `You may close this page, and try to sign in with the key later. The request lapses on ${time(pending.expires_at)}.`)
        : note("warn", sentence(reply.message), " Still trying."));
    }
  }

  watch();
  return [newKeyNote(pending, h("b", "Keep this key now. "), "Nobody else is shown it, not even the administrator, and it cannot be shown again once you sign out or close this tab."), state];
}
