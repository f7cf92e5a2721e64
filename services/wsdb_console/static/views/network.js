// Plans a tower and its customers: the channels that are lawful at all of them, and will work.

import { customerList } from "../advice/customer_list.js";
import { coverageControl, drawNetwork } from "../advice/network_map.js";
import { networkPlan } from "../advice/network_plan.js";
import { heightsField, predictionSlot, radioFields } from "../advice/predictions.js";
import { parsePlace } from "../coordinates.js";
import { note } from "../dom.js";
import { field, form, placeField } from "../forms.js";
import { RULES } from "../rules.js";
import { failure } from "../states.js";
import { fromMetres, toMetres } from "../units.js";
import { place } from "../words.js";

const { low_vhf: [LOW_VHF], high_vhf: [HIGH_VHF], uhf: [UHF] } = RULES.band_channels;
const TUNING = { [LOW_VHF]: "All VHF and UHF", [HIGH_VHF]: "High VHF and UHF", [UHF]: "UHF only" };

export default {
  label: "Network",
  title: "Plan a network",
  purpose: "The channels that are lawful at a tower and all its customers, ranked by how well they should work.",
  styles: "/console/advice/advice.css",
  render(context) {
    const { api, map, query, remember, signal } = context;
    const [coverage, drawn] = [coverageControl(context), map.layer()];
    const result = predictionSlot(signal, note("", "Give the tower, or click the map to place it. Each later click adds a customer."));
    const customers = customerList(api, query.customers, () => question.elements.units.value, replan);
    let channel = Number(query.channel);
    let keepsView = false;

    async function plan({ place: text, ...typed }) {
      const values = { ...typed, height: toMetres(typed.height, typed.units), to_height: toMetres(typed.to_height, typed.units) };
      const [where, name] = [parsePlace(text), question.elements.place.placeName];
      const sites = [
        { name: name ?? "Tower", ...where, height: values.height, gain: +values.gain },
        ...(await customers.read()).map((site, index) =>
          ({ ...site, name: site.name ?? `Customer ${index + 1}`, height: site.height ?? values.to_height, gain: site.gain ?? +values.to_gain })),
      ];
      remember({ ...where, name, ...values, customers: customers.text() }, { push: true });
      coverage.show(null);
      drawNetwork(drawn, sites);
      if (sites.length === 1) map.reveal(where);
      else if (!keepsView) map.fit(drawn.getBounds());
      keepsView = false;
      const body = { sites, sensitivity: +values.sensitivity, lowest_channel: +values.lowest_channel };
      result.predict((own, onProgress) => own.watch("POST", "/v1/networks", { body }, onProgress), (answer) => render(answer, { ...where, ...values }));
    }

    function render(answer, { lat, lon, height, gain, to_height, to_gain, sensitivity, units }) {
      const [best] = answer.channels;
      function onChoice(chosen) {
        // The best channel is not remembered, so that a changed plan shows its own best.
        remember({ channel: (channel = chosen === best ? null : chosen?.channel) });
        drawNetwork(drawn, answer.sites, chosen);
        coverage.show(chosen && { lat, lon, height, gain, to_height, to_gain, sensitivity, channel: chosen.channel }, units);
      }
      return networkPlan(answer, { channel, units, coverage: coverage.element, onChoice, onHeight });
    }

    function onHeight(site, height) {
      if (site === 0) question.elements.height.value = fromMetres(height, question.elements.units.value);
      changeCustomers((all) => all.map((each, index) => (index === site - 1 ? { ...each, height } : each)));
    }

    function changeCustomers(edit) {
      keepsView = true;
      customers.change(edit).then(replan, (error) => result.cancel(failure(error)));
    }

    function replan() {
      if (question.elements.place.value) question.requestSubmit();
    }

    /** A plan never stays under a question that it is not for. */
    function forget() {
      coverage.show(null);
      drawn.clearLayers();
      result.cancel(note("", "Press Plan to rank the channels."));
    }

    const linked = query.lat && query.lon ? { lat: +query.lat, lon: +query.lon, name: query.name } : null;
    const question = form([
      placeField(linked, { label: "Tower" }),
      heightsField(["Tower antenna", "Customer antennas"], query),
      customers.element,
      radioFields(query, ["Tower", "Customer"], field("The radios tune", "lowest_channel", { options: TUNING, value: query.lowest_channel })),
    ], "Plan", plan);
    question.addEventListener("input", ({ target }) => target.type !== "file" && forget());
    map.onPick(({ lat, lon }) => {
      if (question.elements.place.value) return changeCustomers((all) => [...all, { lat: +lat.toFixed(5), lon: +lon.toFixed(5) }]);
      question.elements.place.value = place({ lat, lon });
      replan();
    });
    if (linked) queueMicrotask(replan);
    return [question, result];
  },
};
