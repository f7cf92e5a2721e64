// A person's accounts and invitations, and the members of the account that they are in.

import { linkTo } from "../address.js";
import { savedKey } from "../api.js";
import { h, note, table, tag } from "../dom.js";
import { field, form } from "../forms.js";
import { chooseMembership } from "../session.js";
import { action } from "../states.js";
import { sentence } from "../words.js";
import { members, PEOPLES_ROLES } from "./members.js";

export default {
  title: "Account",
  purpose: "The accounts that you belong to, and who else does.",
  parent: "account", // only the header leads here
  isMapless: true,
  styles: "/console/views/admin/admin.css",
  render(context) {
    const { caller, session, isOffered, signIn, signOut } = context;
    if (!isOffered) return note("", "No identity provider is set up here, so everyone uses a key.");
    const mayInvite = PEOPLES_ROLES.includes(caller?.role);
    return h("div.admin",
      session?.verified_email && h("p", "You are signed in as ", h("b", session.verified_email), "."),
      (session || caller) && h("div.narrow-only", action("Sign out", signOut)),
      session && [mayInvite && savedKey() && joinOffer(context), memberships(context)],
      !session && context.signInOffer(),
      session?.verified_email && !caller && form([field("Key", "key", { whole: true, type: "password", autocomplete: "off", pattern: "\\s*[!-~]+\\s*" })],
        "Use this key", ({ key }) => signIn(key)),
      mayInvite && members(context));
  },
};

/** Whoever holds an account's key may invite themselves to it. */
function joinOffer({ api, caller: { account, role }, session, refresh }) {
  const joined = session.memberships.find((each) => each.account === account && each.role === role);
  const join = async () => chooseMembership(joined ?? await api.post("/v1/members", { email: session.verified_email })).then(refresh);
  return session.verified_email && note("good",
    h("p", `This tab is using a key of ${account}, which it forgets when it closes. As a member, you need no key.`),
    action(joined ? "Stop using the key" : `Join ${account}`, join));
}

function memberships({ session: { verified_email: email, member_id: chosen, memberships: own }, refresh }) {
  function step(each) {
    if (each.suspension_reason) return [tag("bad", "Suspended"), h("div", h("small", sentence(each.suspension_reason)))];
    if (each.id === chosen && !savedKey()) return tag("good", "In use");
    return action(each.lapses_at ? "Accept" : "Switch to it", () => chooseMembership(each).then(refresh));
  }
  return h("section", h("h2", "Your accounts"),
    !email && note("warn", "Your identity provider has not verified your email, so you cannot accept an invitation. Verify it there, and sign in again."),
    own.length > 0
      ? table("Your accounts", own, {
        Account: (each) => [h("div", `${each.account} · ${each.role}`), each.lapses_at && h("small", `Invited by ${each.invited_by}`)],
        State: step,
      })
      : email && note("", h("p", h("b", "You are in no account yet. "), `Ask a colleague to invite ${email}.`),
        h("p", "Or give one of your account's keys below, and join it. To start a new account, ", h("a", { href: linkTo("key") }, "ask for a key"), " first.")));
}
