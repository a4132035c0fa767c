/** The page: it follows the daemon's structure, and shows one chain at a time. */
import { Curve } from "./curve.js";
import { button, element, part } from "./dom.js";
import { Link } from "./link.js";
import { card } from "./unit.js";
import { meter, widget } from "./widgets.js";

/**
 * @typedef {import("./model.js").Model} Model
 * @typedef {import("./model.js").Chain} Chain
 */

const NOTICE_MS = 5000;
const RETRY_MS = 1000;

const curve = new Curve(/** @type {HTMLCanvasElement} */ (part("curve")));
const presetName = /** @type {HTMLInputElement} */ (part("preset-name"));
/** @type {import("./model.js").Preset[]} */
let presets = [];
let drawn = "";
let requests = 0;
let noticeTimer = 0;

const link = new Link({
  state(connected) {
    document.body.classList.toggle("offline", !connected);
    part("connection").textContent = connected ? "" : "sweepd is out of reach. Reconnecting…";
  },
  structure: refresh,
  moved(address) {
    const [, chain, unit] = address.split("/");
    if (chain === curve.chain && unit !== "meter") curve.refresh();
  },
  error(text) {
    Object.assign(part("notice"), { textContent: text, hidden: false });
    clearTimeout(noticeTimer);
    noticeTimer = setTimeout(() => (part("notice").hidden = true), NOTICE_MS);
  },
});

function updateDelete() {
  const saved = presets.some((preset) => preset.saved && preset.name === presetName.value);
  part("delete").toggleAttribute("disabled", !saved);
}

/** @param {Model} model */
function drawPresets(model) {
  presets = model.presets;
  part("preset-list").replaceChildren(...presets.map(({ name, saved }) =>
    button(name, () => {
      link.send("/sweepd/preset/load", name);
      presetName.value = saved ? name : "";
      updateDelete();
    })));
  updateDelete();
}

/**
 * @param {Model} model
 * @param {Chain} chain
 */
function drawChain(model, chain) {
  link.forgetWatchers();
  part("chains").replaceChildren(...model.chains.map((name) => {
    const tab = button(name, () => (location.hash = name));
    tab.setAttribute("aria-current", String(name === chain.name));
    return tab;
  }));
  part("tempo").replaceChildren(widget(link, model.tempo));
  part("description").textContent = chain.description;
  part("master").replaceChildren(meter(link, chain.name, "in"), meter(link, chain.name, "out"),
    ...chain.controls.map((control) => widget(link, control)));
  part("units").replaceChildren(...[false, true].flatMap((modulator) =>
    chain.units.filter((unit) => unit.modulator === modulator).map((unit, i) => card(link, unit, i))));
}

/** @param {string} path */
async function fetchJson(path) {
  return (await fetch(path)).json();
}

async function refresh() {
  const request = ++requests;
  try {
    /** @type {Model} */
    const model = await fetchJson("/sweepd/model");
    const name = model.chains.find((each) => each === location.hash.slice(1)) ?? model.chains[0];
    /** @type {Chain} */
    const chain = await fetchJson(`/sweepd/model/${name}`);
    if (request !== requests) return;
    part("errors").hidden = !model.errors;
    part("errors").replaceChildren("The config was not reloaded. The last good one keeps playing.",
      element("pre", {}, model.errors ?? ""));
    drawPresets(model);
    // Controls are not made anew without need: someone may have a finger on one.
    const shape = JSON.stringify([model.chains, model.tempo, chain]);
    if (shape !== drawn) drawChain(model, chain);
    drawn = shape;
    curve.chain = name;
    curve.refresh();
  } catch {
    setTimeout(() => request === requests && refresh(), RETRY_MS);
  }
}

addEventListener("hashchange", refresh);
// A beat is when the finger lands, but a click comes when it lifts. The keyboard has only clicks.
for (const [id, address] of [["tap", "/sweepd/tap"], ["bar", "/sweepd/beat/reset"]]) {
  part(id).addEventListener("pointerdown", () => link.send(address));
  part(id).addEventListener("click", (event) => event.detail || link.send(address));
}
part("panic").addEventListener("click", () => link.send("/sweepd/panic"));
presetName.addEventListener("input", updateDelete);
part("save").addEventListener("submit", (event) => {
  event.preventDefault();
  link.send("/sweepd/preset/save", presetName.value);
});
part("delete").addEventListener("click", () => {
  if (confirm(`Delete the preset "${presetName.value}"?`)) link.send("/sweepd/preset/delete", presetName.value);
});
