// A study's counts, as people read them.

export const people = (number) => `${number.toLocaleString()} ${number === 1 ? "person" : "people"}`;

/** Those whose place has an answer. Every share is of these, so that missing terrain lowers none. */
export const answered = (counts) => counts.population_served + counts.population_unserved;

/** It reads 0% or 100% only if that is exact. */
export function percent(counts) {
  if (!answered(counts)) return "–";
  const share = counts.population_served / answered(counts);
  return `${share % 1 ? Math.min(99.9, Math.max(0.1, 100 * share)).toFixed(1) : 100 * share}%`;
}

/** Adds up some counties' counts, as for a state. */
export function summed(parts) {
  const total = (valueOf) => parts.reduce((sum, each) => sum + valueOf(each), 0);
  const names = Object.keys(parts[0]).filter((name) => name.startsWith("population") && name !== "population_by_channels");
  const counts = Object.fromEntries(names.map((name) => [name, total((each) => each[name])]));
  const channels = total((each) => each.population_by_channels.reduce((sum, number, count) => sum + number * count, 0));
  return {
    ...counts,
    mean_channels: answered(counts) ? channels / answered(counts) : null,
    against: parts[0].against && summed(parts.map((each) => each.against)),
  };
}
