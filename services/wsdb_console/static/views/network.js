// Plans towers and their customers: the channels that are lawful at all of them, and will work.

import { address, linkTo } from "../address.js";
import { customerList } from "../advice/customer_list.js";
import { coverageControl } from "../advice/network_coverage.js";
import { convertWithUnits, fieldError, networkFields, networkRequest } from "../advice/network_form.js";
import { networkMap } from "../advice/network_map.js";
import { networkPlan } from "../advice/network_plan.js";
import { numberOrNull, onSingleClick, predictionSlot } from "../advice/predictions.js";
import { editSite } from "../advice/site_dialog.js";
import { bringIntoView, h, note } from "../dom.js";
import { draft, keepDraft } from "../drafts.js";
import { form } from "../forms.js";
import { failure } from "../states.js";
import { fromMetres, toMetres } from "../units.js";
import { place } from "../words.js";

const lastPlan = draft("network-plan");

export default {
  label: "Network",
  title: "Plan a network",
  purpose: "A lawful channel for each tower and its customers, and how well each link should work.",
  styles: "/console/advice/advice.css",
  render(context) {
    const { api, map, query, remember, signal } = context;
    const drawn = networkMap(context, edit);
    const coverage = coverageControl(context, drawn.showBands);
    const isLinked = Boolean((query.lat && query.lon) || query.customers);
    const result = predictionSlot(signal, note("",
      "Give the tower, or click the map to place it. Each later click adds a customer. ",
      !isLinked && lastPlan.read() && h("a", { href: linkTo("network", lastPlan.read()) }, "Reopen your last plan")));
    const customers = customerList(api, query.customers, {
      units: () => fields.units.value,
      onLoad: (sites) => (fields.place.value || sites.some((site) => site.is_tower) ? replan({ isShown: true }) : forget()),
      onSurveyChannel: (own) => (fields.survey_channel.value = own),
    });
    let channel = Number(query.channel);
    // How the next plan arrives: scrolled to, with the map fitted unless it `keepsMap`, and as a step for Back unless `isAsLinked`.
    let next = { isShown: true };
    let onMap = { sites: [], firstListed: 0 };

    async function plan({ place: where, ...typed }) {
      const { isShown, keepsMap, isAsLinked } = next;
      next = { isShown: true };
      const listed = await customers.read().catch((error) => Promise.reject(error.status === 422 ? fieldError("customers", error.message) : error));
      if (!where && !listed.some((site) => site.is_tower)) throw noTower(listed);
      const values = { ...typed, survey_channel: fields.survey_channel.value, height: toMetres(typed.height, typed.units), to_height: toMetres(typed.to_height, typed.units) };
      const body = networkRequest(values, where, fields.place.placeName, listed);
      const { lat, lon, name } = where ? body.sites[0] : {};
      remember({ lat, lon, name, ...values, customers: customers.text() }, { push: !isAsLinked });
      lastPlan.write(address().query);
      onMap = { sites: body.sites, firstListed: where ? 1 : 0 };
      coverage.show([]);
      drawn.draw(body.sites);
      if (body.sites.length === 1) map.reveal(body.sites[0]);
      else if (!keepsMap) map.fit(drawn.bounds());
      const working = result.predict((own, onProgress) => own.watch("POST", "/v1/networks", { body }, onProgress), (answer) => render(answer, values));
      if (isShown) bringIntoView(result);
      if (isShown) working.then((isDone) => isDone && bringIntoView(result));
    }

    function noTower([first]) {
      if (!first) return fieldError("place", "give the tower, or a list that has one");
      const accept = () => changeListed(0, (site) => ({ ...site, is_tower: true }), { isShown: true });
      return Object.assign(new Error("there is no tower. Give its place, or mark it in the list"), { offer: { label: "The first row is the tower", accept } });
    }

    function render(answer, values) {
      onMap.sites = answer.sites;
      function onChoice(shown, other) {
        // The planned channel is not remembered, so that a changed plan shows its own best.
        remember({ channel: (channel = other) });
        const open = [...shown].filter(([, own]) => own.tower_eirp_dbm);
        const labels = new Map(open.map(([site, own]) => [site, `${answer.sites[site].name} · ch ${own.channel}`]));
        const verdicts = new Map([...shown.values()].flatMap((own) => own.links.map((link) => [link.site, link.verdict])));
        drawn.draw(answer.sites.map((site, index) => ({ ...site, label: labels.get(index) })), verdicts);
        coverage.show(open.map(([site, own]) => coverageOf(answer, answer.sites[site], own, values)), values.units);
      }
      return networkPlan(answer, { channel, units: values.units, coverage: coverage.element, onChoice, onHeight, onPin, onEdit: edit });
    }

    function onHeight(site, height) {
      if (site < onMap.firstListed) changeField(fields.height, fromMetres(height, fields.units.value));
      else changeListed(site - onMap.firstListed, (each) => ({ ...each, height }));
    }

    function onPin(site, own) {
      if (site < onMap.firstListed) changeField(fields.pin, own ?? "");
      else changeListed(site - onMap.firstListed, (each) => ({ ...each, channel: own }));
    }

    async function edit(site) {
      const index = site - onMap.firstListed;
      if (index < 0) return fields.place.focus();
      const listed = (await customers.read())[index];
      editSite(listed, onMap.sites[site].name ?? "This site", fields.units.value, (changed) => changeListed(index, () => changed));
    }

    function changeField(input, value) {
      input.value = value;
      replan({ isShown: true, keepsMap: true });
    }

    /** `change` gives a listed site's new state, or null to remove it. */
    function changeListed(index, change, how = { isShown: true, keepsMap: true }) {
      changeList((all) => all.map((each, own) => (own === index ? change(each) : each)).filter(Boolean), how);
    }

    function changeList(change, how) {
      customers.change(change).then(() => replan(how), (error) => result.cancel(failure(error)));
    }

    function replan(how) {
      next = how;
      question.requestSubmit();
    }

    /** A plan never stays under a question that it is not for. */
    function forget() {
      coverage.show([]);
      drawn.draw((onMap.sites = []));
      result.cancel(note("", "Press Plan to choose the channels."));
    }

    async function pick({ lat, lon }) {
      const hasTower = fields.place.value || (await customers.read().catch(() => [])).some((site) => site.is_tower);
      if (hasTower) return changeList((all) => [...all, { lat: +lat.toFixed(5), lon: +lon.toFixed(5) }], { keepsMap: true });
      fields.place.value = place({ lat, lon });
      replan({});
    }

    const question = keepDraft(form(networkFields(query, customers), "Plan", plan), "network");
    const fields = question.elements;
    convertWithUnits(question, customers);
    question.addEventListener("input", ({ target }) => {
      if (target === fields.units && onMap.sites.length) replan({ keepsMap: true });
      else if (target.type !== "file") forget();
    });
    onSingleClick(context, pick);
    if (isLinked) queueMicrotask(() => replan({ isAsLinked: true }));
    return [question, result];
  },
};

/** A tower's coverage is for the form's customer, with the plan's middling correction and noise. */
function coverageOf({ survey }, tower, { channel, links }, values) {
  const median = (name) => links.map((link) => link[name]).sort((one, other) => one - other)[Math.floor(links.length / 2)];
  const { lat, lon, height_m: height, gain_dbi: gain, max_eirp_dbm, surroundings } = tower;
  const { to_height, to_gain, sensitivity, surroundings: to_surroundings } = values;
  const measured = survey ? { correction_db: median("correction_db") ?? survey.signal_db, to_noise_dbm: median("down_noise_dbm") } : { to_noise_dbm: numberOrNull(values.to_noise_dbm) };
  return { name: tower.name, options: { lat, lon, height, gain, max_eirp_dbm, surroundings, channel, to_height, to_gain, to_surroundings, sensitivity, ...measured } };
}
