// Invites, lists and removes an account's members. An administrator sees those of every account.

import { confirmButton } from "../confirm.js";
import { fill, h, note, tag } from "../dom.js";
import { keepDraft } from "../drafts.js";
import { field, form } from "../forms.js";
import { listing } from "../states.js";
import { ago, time } from "../words.js";

export const PEOPLES_ROLES = ["operator", "licensee", "broadcaster", "admin"];

export function members({ api, caller, refresh }) {
  const isAdmin = caller.role === "admin";
  const outcome = h("div");
  const search = {};

  async function invite(values) {
    const { email, lapses_at: until, warnings } = await api.post("/v1/members", values);
    fill(outcome, note("good", h("b", "Invited. "), `No mail is sent, so tell ${email} to sign in at ${location.origin} by ${time(until)}.`),
      warnings.map((warning) => note("warn", warning)));
    list.reload();
  }

  const removal = ({ id, email, account, lapses_at: isInvited }) => confirmButton(isInvited ? "Withdraw" : "Remove", () => ({
    title: isInvited ? `Withdraw the invitation to ${email}?` : `Remove ${email} from ${account}?`,
    text: isInvited ? "It can no longer be accepted." : "They are signed out at once. The account's records stay, and any keys that they made go on working.",
    label: isInvited ? "Withdraw it" : "Remove the member",
  }), () => api.remove(`/v1/members/${id}`), id === caller.key_id ? refresh : list.reload);

  const list = listing(api, {
    title: "Members",
    path: "/v1/members",
    query: search,
    empty: "There are none.",
    columns: {
      Person: (each) => [h("div", each.email, " ", each.id === caller.key_id && tag("good", "You")), h("small", `${each.account} · ${each.role}`)],
      State: (each) => (each.lapses_at ? tag("warn", `Invited, until ${time(each.lapses_at)}`) : `Signed in ${ago(each.signed_in_at)}`),
      Change: (each) => (isAdmin || each.role === caller.role) && removal(each),
    },
  });
  if (isAdmin) {
    const finder = form([field("Email or account", "q", { type: "search", required: false, maxlength: 200 })],
      "Find members", ({ q }) => { search.q = q; list.reload(); });
    finder.classList.add("one-line");
    list.querySelector("h2").after(finder);
  }
  const inviter = form([
    field("Email", "email", { whole: true, type: "email", hint: `The one that they sign in with.${isAdmin ? "" : ` They get your role, ${caller.role}.`}` }),
    isAdmin && [
      field("Role", "role", { options: Object.fromEntries(PEOPLES_ROLES.map((role) => [role, role])) }),
      field("Account", "account", { hint: "It may be a new one." }),
    ],
  ], "Invite", invite);
  return [h("section", h("h2", "Invite a colleague"), keepDraft(inviter, "invitation"), outcome), list];
}
