/** The card of one effect or modulator. */
import { element } from "./dom.js";
import { pad, widget } from "./widgets.js";

/**
 * @typedef {import("./model.js").Control} Control
 * @typedef {import("./link.js").Link} Link
 */

const ACCENTS = ["#ffb347", "#4fd1c5", "#ff7eb6", "#8ab4ff", "#b5e853", "#c9a0ff"];

/**
 * Where a parameter lies in its unit: in which band, if any, and for a modulation's amount, what that moves.
 * Below the unit, an address is [BAND/]NAME or [BAND/]mod/TARGET/MODULATOR, and a user may take any of those words.
 * @param {Control} control
 */
function place(control) {
  const parts = control.address.split("/").slice(3);
  return { band: parts.length % 2 ? "" : parts[0], target: parts.length > 2 ? parts.at(-2) : undefined };
}

/**
 * Shows the widget only while the current mode and model use its parameter, and no `sync` overrules it.
 * @param {Link} link
 * @param {HTMLElement} made
 * @param {Control} control
 * @param {Control[]} siblings
 */
function hideWhenIgnored(link, made, control, siblings) {
  const deciding = siblings.filter((other) => Object.hasOwn(control.when, other.name) && other.kind !== "number");
  const timed = control.name === "rate" || control.name === "time";
  const syncs = siblings.filter((other) => timed && other.name === "sync" && !other.modulated);
  const update = () => {
    made.hidden = syncs.some((sync) => link.get(sync)) ||
      !deciding.every((other) => control.when[other.name].includes(link.get(other)));
  };
  for (const other of [...deciding, ...syncs]) link.watch(other, update);
}

/**
 * @param {Link} link
 * @param {Control[]} controls Of the unit itself, or of one of its bands.
 * @param {boolean} withPad
 */
function group(link, controls, withPad) {
  const made = element("div", { class: "controls" });
  const own = controls.filter((control) => !place(control).target);
  const across = own.find((control) => control.name === "cutoff");
  const up = own.find((control) => control.name === "resonance" || control.name === "q");
  if (withPad && across && up) made.append(pad(link, across, up));
  for (const control of controls) {
    const { target } = place(control);
    const each = widget(link, control, target && `${control.name} → ${target}`);
    hideWhenIgnored(link, each, control, own);
    made.append(each);
  }
  return made;
}

/**
 * @param {Link} link
 * @param {import("./model.js").Unit} unit
 * @param {number} index Among the effects, or among the modulators.
 */
export function card(link, unit, index) {
  const kind = unit.modulator ? `${unit.type} modulator` : `${index + 1} · ${unit.type}`;
  const title = element("div", { class: "title" }, element("h2", {}, element("small", {}, kind), unit.name));
  const made = element("section", { class: unit.modulator ? "unit modulator" : "unit", "aria-label": unit.name }, title);
  made.style.setProperty("--accent", unit.modulator ? "#b9c2ce" : ACCENTS[index % ACCENTS.length]);

  /** @type {Map<string, Control[]>} */
  const bands = new Map([["", []]]);
  for (const control of unit.controls) {
    const { band } = place(control);
    if (!band && control.kind === "switch" && ["bypass", "built-in-bypass"].includes(control.name)) {
      title.append(widget(link, control));
      link.watch(control, (value) => made.classList.toggle("bypassed", Boolean(value)));
    } else {
      bands.set(band, [...(bands.get(band) ?? []), control]);
    }
  }
  const [own, ...others] = [...bands].map(([name, controls]) => {
    const each = group(link, controls, !name);
    if (name) each.prepend(element("h3", {}, name));
    return each;
  });
  made.append(own);
  if (others.length) made.append(element("div", { class: "bands" }, ...others));
  made.classList.toggle("wide", others.length > 2);
  return made;
}
