// Figures and times, as people read them.

export const BANDS = { low_vhf: "Low VHF", high_vhf: "High VHF", uhf: "UHF" };

// The rules name their power steps by these round figures.
const NAMED_POWERS = { 16: "40 mW", 20: "100 mW", 24: "250 mW", 28: "625 mW", 32: "1.6 W", 36: "4 W", 40: "10 W", 42: "16 W" };

export const watts = (dbm) => (dbm ? (NAMED_POWERS[dbm] ?? `${Math.round(10 ** (dbm / 10))} mW`) : "closed");

export const count = (number, noun) => `${number.toLocaleString()} ${noun}${number === 1 ? "" : "s"}`;

export const sentence = (text) =>
  text.replace(/^(?!wsdb)./, (first) => first.toUpperCase()) + (/[.?]$/.test(text) ? "" : ".");

export const place = ({ lat, lon }) => `${+lat.toFixed(5)}, ${+lon.toFixed(5)}`;

export function time(when) {
  const moment = new Date(when);
  const year = moment.getFullYear() === new Date().getFullYear() ? undefined : "numeric";
  return moment.toLocaleString([], { year, month: "short", day: "numeric", hour: "numeric", minute: "2-digit" });
}

export function ago(when) {
  if (!when) return "never";
  const minutes = Math.floor((Date.now() - new Date(when)) / 60_000);
  if (minutes < 1) return "just now";
  if (minutes < 120) return `${minutes} min ago`;
  return minutes < 2880 ? `${Math.floor(minutes / 60)} h ago` : `${Math.floor(minutes / 1440)} days ago`;
}
