// An account's devices: their totals by state, a search, the list, and their marks on the map.

import { bringIntoView, fill, h, note, table } from "../dom.js";
import { downloadForPeople } from "../download.js";
import { field } from "../forms.js";
import { site } from "../map.js";
import { action, slot } from "../states.js";
import { length } from "../units.js";
import { ago, count, place } from "../words.js";
import { CLASSES, deviceAddress, deviceLink, STATES, stateTags } from "./device_states.js";
import { boundsInView, fleetMarks, latLngBounds, showBounds } from "./marks.js";

const PAGE_ROWS = 20;
const TYPING_MS = 250;
const CLOSEST_FIT_ZOOM = 11;
const SIDES = ["south", "west", "north", "east"];

/** What the address asks for. Whatever in it is not understood counts as not given. */
function viewOf({ q = "", state, class: deviceClass, account = "", within = "", page }) {
  const sides = within.split(",").map(Number);
  return {
    q,
    account,
    state: Object.hasOwn(STATES, state) ? state : "",
    class: Object.hasOwn(CLASSES, deviceClass) ? deviceClass : "",
    within: sides.length === SIDES.length && sides.every(Number.isFinite) ? within : "",
    page: /^[1-9]\d{0,6}$/.test(page) ? +page : 1,
  };
}

const boundsOf = (within) => Object.fromEntries(within.split(",").map((degrees, index) => [SIDES[index], +degrees]));
const textOf = (bounds) => SIDES.map((side) => bounds[side]).join(",");

export function devices(context) {
  const { api, map, query, remember, caller, signal } = context;
  const isAdmin = caller.role === "admin";
  const view = viewOf(query);
  const [totals, list, pointed] = [slot(), slot(), map.layer()];
  const extent = h("small", { role: "status" });
  let counted = null;
  let rowsShown = 0;

  const searched = () => ({ q: view.q || null, device_class: view.class || null, account: (isAdmin && view.account) || null, ...(view.within && boundsOf(view.within)) });
  const filter = () => ({ ...searched(), ...(view.state === "lost" ? { lost: true } : { state: view.state || null }) });
  const totalOf = (state) => (state === "lost" ? counted.lost_channels : counted.by_state[state] ?? counted.total);

  const marks = fleetMarks(context, {
    filter,
    onMove: () => view.within && followMap(),
    onDevice: (device) => location.assign(deviceAddress(device, caller)),
    onGroup(bounds) {
      map.fit(latLngBounds(bounds), Infinity);
      inView.checked = true;
      followMap({ push: true });
      revealList();
    },
  });

  function change(changes, options) {
    Object.assign(view, { page: 1 }, changes);
    remember({ ...view, page: view.page > 1 && view.page }, options);
    return loadList();
  }

  function narrow(changes, options) {
    change(changes, options);
    loadTotals({ fits: !view.within });
    if (view.within && !("within" in changes)) marks.refresh();
  }

  function followMap(options) {
    const within = inView.checked ? textOf(boundsInView()) : "";
    if (within !== view.within) narrow({ within }, options);
  }

  /** On a phone the list is below the totals, out of sight. */
  function revealList() {
    if (list.getBoundingClientRect().top > 0.75 * innerHeight) listed.scrollIntoView();
  }

  function chooseState(state) {
    change({ state }, { push: true }).then(revealList);
    totals.querySelectorAll("button").forEach((button) => button.setAttribute("aria-pressed", String(button.value === state)));
    marks.refresh();
  }

  const loadTotals = ({ fits }) => totals.load("Counting…", () => api.get("/v1/fleet/totals", searched()), (found) => {
    counted = found;
    if (fits && found.bounds) map.fit(latLngBounds(found.bounds), CLOSEST_FIT_ZOOM);
    if (fits) marks.refresh();
    showExtent();
    return h("div.card.totals", { role: "group", "aria-label": "Devices by state" }, ["", ...Object.keys(STATES)].map((state) =>
      h(`button.printed.${totalOf(state) ? "" : "none"}`, { value: state, "aria-pressed": String(state === view.state), onclick: () => chooseState(state === view.state ? "" : state) },
        h("b", totalOf(state).toLocaleString()), " ",
        h("span", state && h("i", { "--colour": `var(--state-${state})` }), STATES[state]?.label ?? "All"))));
  });

  const loadList = () => list.load("Loading…", () => api.get("/v1/fleet", { ...filter(), offset: (view.page - 1) * PAGE_ROWS, limit: PAGE_ROWS + 1 }), (found) => {
    const rows = found.slice(0, PAGE_ROWS);
    const hasMore = found.length > PAGE_ROWS;
    const turn = (pages) => () => change({ page: Math.max(1, view.page + pages) }, { push: true }).then(() => bringIntoView(listed));
    rowsShown = rows.length;
    pointed.clearLayers();
    showExtent();
    return [
      rows.length ? deviceTable(rows) : note("", whyEmpty()),
      (view.page > 1 || hasMore) && h("p.row",
        h("button", { disabled: view.page === 1, onclick: turn(-1) }, "Previous"),
        h("button", { disabled: !hasMore, onclick: turn(1) }, "Next")),
    ];
  });

  function showExtent() {
    if (!counted || !rowsShown) return fill(extent);
    const [before, total] = [(view.page - 1) * PAGE_ROWS, totalOf(view.state)];
    const terms = [view.q && `“${view.q}”`, CLASSES[view.class], view.account, view.within && "a part of the map"].filter(Boolean);
    fill(extent, total > rowsShown && `${(before + 1).toLocaleString()} to ${(before + rowsShown).toLocaleString()} of `, count(total, "device"),
      terms.length > 0 && h("span.print-only", ` Searched for: ${terms.join(", ")}`));
  }

  function whyEmpty() {
    if (view.page > 1) return "The list ends before this page.";
    if (view.q || view.state || view.class || view.account || view.within) {
      return ["No device matches. ", h("a", { href: "#/fleet" }, "Show them all")];
    }
    return ["No device has registered or polled. Give one a device key of this account, or watch an invented fleet with ", h("code", "wsdb simulate")];
  }

  function deviceTable(rows) {
    const element = table("Devices", rows, {
      Device: (each) => deviceLink(each, caller, CLASSES[each.device_class]),
      State: (each) => [stateTags(each), each.last_seen_at && h("small.last-poll", `Answered ${ago(each.last_seen_at)}`)],
      "Last answer": (each) => ago(each.last_seen_at),
      Site: (each) => [h("div", place(each)), each.agl_m !== null && h("small", `${length(each.agl_m, "m", 2)} high · HAAT ${Math.round(each.haat_m)} m`)],
      Owner: (each) => [h("div", each.owner_name), isAdmin && h("small", each.account)],
    });
    element.querySelectorAll("tbody tr").forEach((row, index) => {
      for (const event of ["mouseenter", "focusin"]) row.addEventListener(event, () => pointed.clearLayers().addLayer(site(rows[index])));
      for (const event of ["mouseleave", "focusout"]) row.addEventListener(event, () => pointed.clearLayers());
    });
    element.classList.add("devices");
    return element;
  }

  let typing;
  function search() {
    clearTimeout(typing);
    const { q, class: deviceClass, account = "" } = Object.fromEntries(new FormData(controls));
    const wanted = { q: q.trim(), class: deviceClass, account: account.trim() };
    if (Object.keys(wanted).some((name) => wanted[name] !== view[name])) narrow(wanted, { push: !view.q });
  }
  const onsubmit = (event) => {
    event.preventDefault();
    search();
  };
  const oninput = () => {
    clearTimeout(typing);
    typing = setTimeout(search, TYPING_MS);
  };
  signal.addEventListener("abort", () => clearTimeout(typing));
  const optional = { required: false, autocomplete: "off", spellcheck: "false", maxlength: 500 };
  const controls = h("form.fleet-search", { role: "search", onsubmit, oninput },
    field("Find a device", "q", { ...optional, type: "search", value: view.q, placeholder: "Serial, FCC ID or owner" }),
    field("Class", "class", { options: { "": "Any", ...CLASSES }, value: view.class }),
    isAdmin && field("Account", "account", { ...optional, value: view.account, placeholder: "Any" }));
  const inView = h("input", { type: "checkbox", checked: Boolean(view.within), onchange: () => followMap({ push: true }) });

  const save = (label, format) => action(label, async () => downloadForPeople(`devices.${format}`, await api.file("/v1/fleet/export", { ...filter(), format })));
  const listed = h("div.listed",
    h("div.row.apart",
      h("div.row", h("h2", "Devices"), extent),
      h("div.row.screen-only", h("label.row", inView, "Only those in view"), save("Save CSV", "csv"), save("Save GeoJSON", "geojson"))),
    list);
  const section = h("section.fleet", controls, totals, listed, marks.status);

  section.reload = ({ fits = false } = {}) => {
    loadTotals({ fits });
    loadList();
    if (!fits) marks.refresh();
  };
  if (view.within) remember({ within: (view.within = textOf(showBounds(boundsOf(view.within)))) });
  section.reload({ fits: !view.within });
  return section;
}
