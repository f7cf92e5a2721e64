// A view's state is in its address, as in #/plan?lat=39.39&lon=-101.05, so a link shares it.

const FIRST_PAGE = "plan";

export function address() {
  const [, name, query] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash);
  return { name: name || FIRST_PAGE, query: Object.fromEntries(new URLSearchParams(query)) };
}

/** The address of a page in some state. Empty values are left out. */
export function linkTo(name, query = {}) {
  const kept = Object.entries(query).filter(([, value]) => value || value === 0);
  return `#/${name}${kept.length ? "?" : ""}${new URLSearchParams(kept)}`.replaceAll("%2C", ",");
}

/**
 * Changes the address without drawing the page again. With `push`, the change is a step in the
 * browser's history, and Back draws the page afresh from the address before it.
 */
export function remember(changes, { push = false } = {}) {
  const { name, query } = address();
  const link = linkTo(name, { ...query, ...changes });
  if (link !== linkTo(name, query)) history[push ? "pushState" : "replaceState"](null, "", link);
}
