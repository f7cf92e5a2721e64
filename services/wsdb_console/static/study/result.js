// A study's result: its totals, its tables, its files, and what it rests on.

import { warningNotes } from "../advice/predictions.js";
import { figures, fill, h, table } from "../dom.js";
import { downloadForPeople } from "../download.js";
import { field } from "../forms.js";
import { RULES } from "../rules.js";
import { action } from "../states.js";
import { length } from "../units.js";
import { BANDS, count, time, watts } from "../words.js";
import { SHADINGS } from "./county_map.js";
import { answered, people, percent, summed } from "./figures.js";

const CHANNEL_COUNTS = [1, 2, 3, 5, 10];
const ORDERS = {
  name: { name: "Name" },
  people: { name: "Most people", value: (row) => row.population },
  unserved: { name: "Most unserved", value: (row) => row.population_unserved },
  gained: { name: "Most who gain", value: (row) => row.against.population_gained, needsAgainst: true },
};

const number = (value) => value.toLocaleString();
const mean = ({ mean_channels: channels }) => channels?.toFixed(1) ?? "–";

export function studyResult(study, { counties, units, fileOf, onState, shading, remember }) {
  const { against } = study;
  const choice = (label, choices, value, onChoice) => {
    const offered = Object.entries(choices).filter(([, each]) => against || !each.needsAgainst);
    const element = field(label, label, { options: Object.fromEntries(offered.map(([key, { name }]) => [key, name])), value });
    const select = element.querySelector("select");
    select.addEventListener("change", () => onChoice(select.value, true));
    onChoice(select.value, false);
    return element;
  };
  function onShading(name, isChosen) {
    if (isChosen) remember({ shading: name });
    counties.show(study, name);
  }
  const areas = h("div.areas");
  const saved = (format, type) => async () => downloadForPeople(`study-${study.area}.${format}`, await fileOf(format), type);
  return h("section.study",
    h("h2", questionOf(study, units)),
    warningNotes(study),
    figures({
      [`served under ${study.rules}`]: number(study.population_served),
      ...(against
        ? { [`gain, against ${study.against_rules}`]: number(against.population_gained), lose: number(against.population_lost) }
        : { "of those answered": percent(study), "channels on average": mean(study) }),
    }),
    totalsTable(study),
    h("div.pair.screen-only",
      choice("The map shows", SHADINGS, shading ?? (against?.population_gained ? "gained" : "served"), onShading),
      study.counties.length > 1 && choice("Order the table by", ORDERS, "name", (order) => fill(areas, areaTable(study, ORDERS[order], onState)))),
    h("div.row.screen-only", action("Download CSV", saved("csv", "text/csv")), action("Download GeoJSON", saved("geojson", "application/geo+json"))),
    areas,
    h("h2", "Data and method"),
    basisOf(study));
}

function questionOf({ area, population, band, min_eirp_dbm: dbm, device, height_m: metres }, units) {
  const radio = { mode2: "portable" }[device] ?? device;
  const channel = `a ${{ all: "TV", vhf: "VHF", ...BANDS }[band].replace(/^(Low|High)/, (word) => word.toLowerCase())} channel`;
  return `Of ${people(population)} in ${area}, those with ${channel} of ${watts(dbm)} or more for a ${radio} radio ${length(metres, units)} up`;
}

function totalsTable(study) {
  const atLeast = (least) => (own) => number(own.population_by_channels.slice(least).reduce((sum, each) => sum + each, 0));
  const most = Math.max(2, ...[study, study.against].map((own) => own?.population_by_channels.length ?? 0));
  const apart = (label, total) => (total ? [[label, () => number(total)]] : []);
  const rows = [
    ["No channel", (own) => number(own.population_unserved)],
    ...CHANNEL_COUNTS.filter((least) => least < most).map((least) => [`${count(least, "channel")} or more`, atLeast(least)]),
    ...apart("No terrain, so no answer", study.population_without_terrain),
    ...apart("Outside the area covered", study.population_outside_coverage),
    ...(study.against ? [["Share served", percent], ["Channels on average", mean]] : []),
  ];
  return table("People by their number of channels", rows, {
    "People with": ([label]) => label,
    [`Under ${study.rules}`]: ([, cell]) => cell(study),
    // The space keeps two sets of one name in two columns.
    ...(study.against && { [`Under ${study.against_rules} `]: ([, cell]) => cell(study.against) }),
  });
}

/** Lists the counties of one state, or else the states. */
function areaTable(study, { value }, onState) {
  const states = [...new Set(study.counties.map((each) => each.state))];
  const isByState = states.length > 1;
  const rows = isByState
    ? states.map((state) => ({ ...summed(study.counties.filter((each) => each.state === state)), state, name: RULES.regions[state] }))
    : [...study.counties];
  rows.sort((one, other) => (value ? value(other) - value(one) : one.name.localeCompare(other.name)));
  const nameOf = (row) => (isByState ? h("button.plain.printed", { type: "button", onclick: () => onState(row.state) }, row.name) : row.name);
  return table(isByState ? "States" : "Counties", rows, {
    [isByState ? "State" : "County"]: nameOf,
    People: (row) => number(row.population),
    Served: percent,
    ...(study.against
      ? { [`Under ${study.against_rules}`]: (row) => percent(row.against), Gain: (row) => number(row.against.population_gained) }
      : { Channels: mean }),
    ...(study.against?.population_lost > 0 && { Lose: (row) => number(row.against.population_lost) }),
    ...(study.population > answered(study) && { "No answer": (row) => number(row.population - answered(row)) }),
  });
}

function basisOf({ data, method, at, rules, rules_digest: digest, against_rules: other, against_rules_digest: otherDigest }) {
  return [
    h("p.soft", method),
    h("ul.soft",
      h("li", `Stations and bookings: data version ${data.data_version}, as in force at ${time(at)}.`,
        data.stations_checked_at && ` The stations were loaded at ${time(data.stations_checked_at)}.`),
      h("li", `People: ${count(data.centres, "centre")}, from ${data.population_files.join(", ")}.`),
      h("li", `Terrain: ${count(data.terrain_tiles, "tile")} (${data.terrain_digest}).`),
      h("li", `Rules: ${rules} (${digest})${other ? `, against ${other} (${otherDigest})` : ""}.`)),
  ];
}
