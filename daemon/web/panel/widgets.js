/** The controls. A touch alone moves nothing: only a drag does, from where the value is. */
import { button, element } from "./dom.js";
import { clamp, format, fromPosition, toPosition } from "./model.js";

/**
 * @typedef {import("./model.js").Control} Control
 * @typedef {import("./link.js").Link} Link
 */

const SLOP_PX = 4; // so that the start of a scroll is no move
const DOUBLE_TAP_MS = 350;
const NOTE_VALUES = [0, 0.125, 0.25, 1 / 3, 0.5, 2 / 3, 0.75, 1, 1.5, 2, 3, 4, 8, 16, 32, 64];
const METER_FLOOR_DB = -60;
const METER_TOP_DB = 6;

/**
 * A control's place on the screen. Beats go by note values.
 * @param {Control} control
 */
function scaleOf(control) {
  const last = NOTE_VALUES.length - 1;
  const notes = control.name === "sync" && control.unit === "beats";
  return {
    step: notes ? 1 / last : control.step ? control.step / (control.max - control.min) : 0,
    /** @param {number} value */
    position: (value) =>
      notes ? NOTE_VALUES.findIndex((note) => note > value - 1e-4) / last : toPosition(control, value),
    /** @param {number} position */
    value: (position) =>
      notes ? NOTE_VALUES[Math.round(clamp(position) * last)] : fromPosition(control, position),
  };
}

/**
 * Each target follows one pointer of its own, so several move at once.
 * @param {HTMLElement} target
 * @param {Link} link
 * @param {Control[]} controls Across, and then perhaps up.
 */
function makeDraggable(target, link, controls) {
  const scales = controls.map(scaleOf);
  /** @type {{id: number, at: number[], positions: number[], moved: boolean} | undefined} */
  let drag;
  let tapped = -Infinity;
  target.addEventListener("pointerdown", (event) => {
    if (drag || event.button !== 0) return;
    const positions = controls.map((control, i) => scales[i].position(Number(link.get(control))));
    drag = { id: event.pointerId, at: [event.clientX, -event.clientY], positions, moved: false };
    target.setPointerCapture(event.pointerId);
    target.classList.add("held");
  });
  target.addEventListener("pointermove", (event) => {
    if (event.pointerId !== drag?.id) return;
    const { at, positions } = drag;
    const way = [event.clientX - at[0], -event.clientY - at[1]];
    drag.moved ||= controls.some((_, i) => Math.abs(way[i]) > SLOP_PX);
    if (!drag.moved) return;
    drag.at = [event.clientX, -event.clientY];
    // A narrow fader would be too coarse, so its range takes at least 320 px of travel.
    const travel = controls.length > 1 ? [target.clientWidth, target.clientHeight] : [Math.max(target.clientWidth, 320)];
    controls.forEach((control, i) => {
      positions[i] = clamp(positions[i] + (way[i] / travel[i]) * (event.shiftKey ? 0.1 : 1));
      link.set(control.address, scales[i].value(positions[i]));
    });
  });
  /** @param {PointerEvent} event */
  const release = (event) => {
    if (event.pointerId !== drag?.id) return;
    const tap = event.type === "pointerup" && !drag.moved;
    if (tap && event.timeStamp - tapped < DOUBLE_TAP_MS) {
      for (const control of controls) link.set(control.address, control.default);
    }
    tapped = tap ? event.timeStamp : -Infinity;
    drag = undefined;
    target.classList.remove("held");
  };
  target.addEventListener("pointerup", release);
  target.addEventListener("pointercancel", release);
}

/**
 * @param {Link} link
 * @param {Control} control
 * @param {string} name As shown.
 * @param {string} label As spoken.
 */
function fader(link, control, name, label) {
  const scale = scaleOf(control);
  const text = element("span", { class: "value" });
  const range = { "aria-valuemin": control.min, "aria-valuemax": control.max };
  const made = element("div", { class: "fader", role: "slider", tabindex: 0, "aria-label": label, ...range },
    element("span", { class: "name" }, name), text);
  const centred = control.min === -control.max;
  made.style.setProperty("--from", centred ? "0.5" : "0");
  link.watch(control, (value) => {
    text.textContent = format(control, Number(value));
    made.setAttribute("aria-valuenow", String(value));
    made.setAttribute("aria-valuetext", text.textContent);
    made.style.setProperty("--at", String(scale.position(Number(value))));
  });
  makeDraggable(made, link, [control]);
  made.addEventListener("keydown", (event) => {
    const step = scale.step || (event.shiftKey ? 0.001 : 0.01);
    const page = Math.max(step, 0.1);
    /** @type {Record<string, number>} */
    const moves = { ArrowUp: step, ArrowRight: step, ArrowDown: -step, ArrowLeft: -step,
      PageUp: page, PageDown: -page, Home: -1, End: 1 };
    if (event.key in moves) {
      link.set(control.address, scale.value(scale.position(Number(link.get(control))) + moves[event.key]));
    } else if (event.key === "Delete" || event.key === "Backspace") {
      link.set(control.address, control.default);
    } else {
      return;
    }
    event.preventDefault();
  });
  return made;
}

/** @type {(link: Link, control: Control, name: string, label: string) => HTMLElement} */
function choice(link, control, name, label) {
  const options = (control.choices ?? []).map((each) => element("option", {}, each));
  const select = element("select", { "aria-label": label }, ...options);
  link.watch(control, (value) => (select.value = String(value)));
  select.addEventListener("change", () => link.set(control.address, select.value));
  return element("label", { class: "choice" }, element("span", { class: "name" }, name), select);
}

/** @type {(link: Link, control: Control, name: string, label: string) => HTMLElement} */
function toggle(link, control, name, label) {
  const flip = () => link.set(control.address, !link.get(control));
  const made = button(name, flip);
  made.setAttribute("aria-label", label);
  // While another finger is down, a browser makes no click of a tap.
  made.addEventListener("pointerup", (event) => event.isPrimary || flip());
  link.watch(control, (value) => made.setAttribute("aria-pressed", String(Boolean(value))));
  return made;
}

/**
 * @param {Link} link
 * @param {Control} control
 * @param {string} name
 */
export function widget(link, control, name = control.name.replaceAll("_", " ")) {
  const make = control.kind === "choice" ? choice : control.kind === "switch" ? toggle : fader;
  const made = make(link, control, name, control.address.split(/[/_]/).slice(1).join(" "));
  made.title = control.help;
  made.dataset.address = control.address;
  return made;
}

/**
 * Its two faders stand beside it, so keyboards and screen readers need not meet it.
 * @param {Link} link
 * @param {Control} across
 * @param {Control} up
 */
export function pad(link, across, up) {
  const made = element("div", { class: "pad", "aria-hidden": "true" },
    element("span", { class: "name" }, `↔ ${across.name}\u2003↕ ${up.name}`));
  link.watch(across, (value) => made.style.setProperty("--x", String(toPosition(across, Number(value)))));
  link.watch(up, (value) => made.style.setProperty("--y", String(toPosition(up, Number(value)))));
  makeDraggable(made, link, [across, up]);
  return made;
}

/**
 * @param {Link} link
 * @param {string} chain
 * @param {"in" | "out"} side
 */
export function meter(link, chain, side) {
  const range = { "aria-valuemin": METER_FLOOR_DB, "aria-valuemax": METER_TOP_DB };
  const lights = element("div", { class: "lights", role: "meter", "aria-label": `${side}put level`, ...range });
  const text = element("span", {});
  link.watch({ address: `/${chain}/meter/${side}`, default: METER_FLOOR_DB }, (value) => {
    const db = Math.max(Number(value), METER_FLOOR_DB);
    lights.style.setProperty("--at", String(clamp((db - METER_FLOOR_DB) / (METER_TOP_DB - METER_FLOOR_DB))));
    lights.setAttribute("aria-valuenow", db.toFixed(1));
    text.textContent = db > METER_FLOOR_DB ? db.toFixed(1) : "–";
  });
  return element("div", { class: "meter" }, element("span", {}, side), lights, text);
}
