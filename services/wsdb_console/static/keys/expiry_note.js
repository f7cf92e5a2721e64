import { now } from "../clock.js";
import { note } from "../dom.js";
import { time } from "../words.js";

const WARNING_MS = 14 * 86_400_000;

/** Warns, on every page, that the key in use is near its end. No key that it makes can outlive it. */
export const expiryNote = (caller) => caller?.expires_at && new Date(caller.expires_at) - now() <= WARNING_MS
  && note("warn", `Your key expires on ${time(caller.expires_at)}. For one that lasts longer, ask a colleague who has such a key, or the administrator.`);
