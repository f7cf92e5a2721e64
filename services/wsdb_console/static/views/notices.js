import { fill, h, note, tag } from "../dom.js";
import { field, form } from "../forms.js";
import { area } from "../map.js";
import { action, failure, listing } from "../states.js";
import { AIRTIME_WINDOW, place, time, watts } from "../words.js";

const MOST_SHOWN = 200;

export default {
  label: "Notices",
  title: "Notices",
  purpose: "High sites planned near your stations, and news of your devices, as they arrive.",
  roles: ["broadcaster", "operator"],
  render({ api, map, caller }) {
    const sites = map.layer();
    const state = h("span", { role: "status" }, tag("", "Connecting"));
    const trouble = h("div");
    const empty = note("", "Nothing has arrived yet. Subscribe below, and leave this page open.");
    const feed = h("div", { role: "log", "aria-label": "Notices" }, empty);
    const shown = [];

    function arrive({ type, timestamp, data }) {
      const drawn = type === "notice.high_site" ? drawSite(data).addTo(sites) : null;
      const [title, ...lines] = WORDING[type]?.(data) ?? [type];
      const card = h("article.card",
        h("div.row.apart", h("h3", title), h("small", time(timestamp))),
        lines.map((line) => h("p", line)),
        drawn && h("div.row",
          h("button", { onclick: () => { map.fit(drawn.getBounds(), 10); drawn.openTooltip(); } }, "Show on map"),
          action("Ask for its operating times", async () => {
            await api.post("/v1/inquiries", { notice_id: data.notice_id });
            return note("good", "Asked. The answer will arrive here.");
          })));
      empty.remove();
      feed.prepend(card);
      shown.push({ card, drawn });
      for (const oldest of shown.splice(0, shown.length - MOST_SHOWN)) {
        oldest.card.remove();
        if (oldest.drawn) sites.removeLayer(oldest.drawn);
      }
      if (drawn) map.fit(sites.getBounds(), 8);
    }

    api.follow("/v1/events", arrive, (error) => {
      const hasEnded = [401, 403].includes(error?.status);
      fill(state, error ? tag("warn", hasEnded ? "Stopped" : "Reconnecting") : tag("good", "Live"));
      fill(trouble, hasEnded && failure(error));
    });
    return [h("h2", "Arrivals ", state), trouble, feed, subscriptions(api, caller)];
  },
};

function drawSite(notice) {
  const label = h("span", `${notice.callsign}: a site at ${notice.haat_m} m HAAT`);
  const marker = L.circleMarker(notice, { radius: 7, className: "site" });
  return L.featureGroup([...(notice.fence ? [area(notice.fence, "fence")] : []), marker]).bindTooltip(label);
}

const WORDING = {
  "notice.high_site": (notice) => [
    `A high site near ${notice.callsign}`,
    `${place(notice)} · ${notice.height_m} m above ground · ${notice.haat_m} m HAAT`,
    `Channels: ${Object.entries(notice.powers_dbm).map(([channel, dbm]) => `${channel} at ${watts(dbm)}`).join(", ")}`,
    h("small", `${notice.fcc_id} ${notice.serial} · ${Object.values(notice.contact).join(" · ")}`),
  ],
  "inquiry.asked": (inquiry) => [`${inquiry.callsign} asks for operating times`, inquiry.question, h("small", "Answer it on the Fleet page.")],
  "inquiry.answered": (inquiry) => [`Operating times for ${inquiry.callsign}`, inquiry.answer],
  "device.grant_changed": (change) => [
    `${change.serial} has lost spectrum`,
    ...change.losses.map((loss) => `Channel ${loss.channel}: ${watts(loss.granted_dbm)}, now ${watts(loss.remaining_dbm)} (${loss.reason})`),
  ],
  "device.duty_cycle_violated": (violation) => [
    `${violation.serial} broke its duty cycle`,
    `${violation.peak_s} s on the air in ${AIRTIME_WINDOW}. It gets no grant until ${time(violation.end)}.`,
  ],
};

function subscriptions(api, { role }) {
  const secret = h("div");
  const list = listing(api, {
    title: "Subscriptions",
    path: "/v1/subscriptions",
    empty: "You have no subscriptions, so nothing will arrive. Add one below.",
    columns: {
      To: (each) => each.station ?? each.callsign ?? each.device ?? "All your devices",
      By: (each) => [each.email, each.webhook_url].filter(Boolean).join(", ") || "This page",
      State: (each) => {
        if (each.warnings?.length) return [tag("warn", "No station"), " ", each.warnings.join(" ")];
        return each.is_approved ? tag("good", "Active") : tag("warn", "Awaits approval");
      },
      Change: ({ id }) => action("Remove", () => api.remove(`/v1/subscriptions/${id}`).then(list.reload)),
    },
  });

  async function subscribe(values) {
    const made = await api.post("/v1/subscriptions", Object.fromEntries(Object.entries(values).filter(([, text]) => text)));
    wish.reset();
    fill(secret, made.webhook_secret && note("warn", "Copy the webhook's signing secret now. It is not shown again: ", h("code", made.webhook_secret)));
    await list.reload();
  }

  const wish = form([
    role !== "operator" && field("Call sign", "callsign", { whole: true, required: role === "broadcaster", hint: "An administrator approves a claim to a station." }),
    field("Email (optional)", "email", { type: "email", required: false }),
    field("Webhook (optional)", "webhook_url", { type: "url", required: false }),
  ], "Subscribe", subscribe);
  return [list, wish, secret];
}
