/** What the daemon tells the panel, and a parameter's scale and units. */

/**
 * @typedef {number | string | boolean} Value
 *
 * @typedef {object} Control
 * @property {string} address
 * @property {string} name
 * @property {"number" | "integer" | "choice" | "switch"} kind
 * @property {string | null} unit
 * @property {string} help
 * @property {boolean} modulated Whether it takes `mod`.
 * @property {Value} default The config's value.
 * @property {number} min
 * @property {number} max
 * @property {number} [step]
 * @property {"linear" | "log"} curve
 * @property {string[]} [choices]
 * @property {Record<string, Value[]>} when It is ignored unless each sibling has one of these.
 *
 * @typedef {{name: string, type: string, modulator: boolean, controls: Control[]}} Unit
 * @typedef {{name: string, description: string, controls: Control[], units: Unit[]}} Chain
 * @typedef {{name: string, saved: boolean}} Preset
 * @typedef {{chains: string[], presets: Preset[], tempo: Control, errors: string | null}} Model
 */

/** @param {number} position */
export function clamp(position) {
  return Math.min(Math.max(position, 0), 1);
}

/**
 * From 0 to 1, along the control's curve.
 * @param {Control} control
 * @param {number} value
 */
export function toPosition({ min, max, curve }, value) {
  return clamp(curve === "log" ? Math.log(value / min) / Math.log(max / min) : (value - min) / (max - min));
}

/**
 * @param {Control} control
 * @param {number} position
 */
export function fromPosition({ min, max, curve, step }, position) {
  const value = curve === "log" ? min * (max / min) ** clamp(position) : min + (max - min) * clamp(position);
  return step ? min + step * Math.round((value - min) / step) : value;
}

/**
 * @param {Control} control
 * @param {number} value
 */
export function format({ unit, kind, min, max, curve }, value) {
  const size = Math.abs(value);
  if (unit === "Hz" && size >= 999.5) return `${(value / 1000).toFixed(size < 9995 ? 2 : 1)} kHz`;
  if (unit === "beats" && value === 0) return "free";
  if (unit === "beats") return `${Number(value.toFixed(3))} ${value === 1 ? "beat" : "beats"}`;
  let digits = unit === "dB" ? 1 : size < 9.995 ? 2 : size < 99.95 ? 1 : 0;
  if (kind === "integer" || unit === "degrees") digits = 0;
  const fine = curve === "log" ? size < 0.1 : max - min < 0.5;
  const text = fine ? value.toPrecision(2) : (Number(value.toFixed(digits)) + 0).toFixed(digits);
  return text + (unit === "degrees" ? "°" : unit === "octaves" ? " oct" : unit ? ` ${unit}` : "");
}
