// The server's time. A browser's clock may be wrong, and the server's decides what has begun or ended.

let serverAheadMs = 0;

/** In milliseconds since 1970. It runs up to two seconds behind the server, and never ahead. */
export const now = () => Date.now() + serverAheadMs;

/** Sets the clock by a reply's Date header, unless the reply may have come from the browser's cache. */
export function noteServerTime({ headers }) {
  const sentMs = Date.parse(headers.get("Date"));
  if (sentMs && !headers.get("Cache-Control")?.includes("max-age")) serverAheadMs = sentMs - Date.now();
}
