/** The WebSocket to the daemon, and the live values that come over it. It reconnects by itself. */
import { decode, encode } from "./osc.js";

/** @typedef {import("./model.js").Value} Value */

const RETRY_MS = 500;
const PULSE_MS = 1500;
const PULSES_OF_SILENCE = 4;

export class Link {
  /** @type {Map<string, Value>} */
  values = new Map();
  /** @type {Map<string, ((value: Value) => void)[]>} */
  #watchers = new Map();
  /** @type {WebSocket | undefined} */
  #socket;
  #silence = 0;

  /**
   * @param {object} events
   * @param {(connected: boolean) => void} events.state
   * @param {() => void} events.structure The config or the presets may have changed.
   * @param {(address: string) => void} events.moved A value did, here or elsewhere.
   * @param {(text: string) => void} events.error
   */
  constructor(events) {
    this.events = events;
    this.#connect();
    // A tablet that slept or left the network gets no close event, so the link is tested.
    setInterval(() => {
      if (++this.#silence > PULSES_OF_SILENCE) this.#retry();
      else this.send("/sweepd/sync");
    }, PULSE_MS);
  }

  #connect() {
    const socket = new WebSocket(`${location.protocol.replace("http", "ws")}//${location.host}/`);
    this.#socket = socket;
    this.#silence = 0;
    socket.binaryType = "arraybuffer";
    socket.onopen = () => {
      this.send("/sweepd/subscribe");
      this.events.state(true);
      this.events.structure();
    };
    socket.onclose = () => this.#retry();
    socket.onmessage = ({ data }) => {
      this.#silence = 0;
      if (typeof data === "string") return this.events.structure();
      const { address, values } = decode(data);
      if (address === "/sweepd/error") this.events.error(String(values[1]));
      else if (!address.startsWith("/norm/")) this.#take(address, values[0]);
    };
  }

  #retry() {
    const socket = this.#socket;
    if (!socket) return;
    this.#socket = undefined;
    socket.onopen = socket.onclose = socket.onmessage = null;
    socket.close();
    this.events.state(false);
    setTimeout(() => this.#connect(), RETRY_MS);
  }

  /**
   * @param {string} address
   * @param {Value} value
   */
  #take(address, value) {
    if (this.values.get(address) === value) return;
    this.values.set(address, value);
    for (const watcher of this.#watchers.get(address) ?? []) watcher(value);
    this.events.moved(address);
  }

  /**
   * @param {string} address
   * @param {Value[]} values
   */
  send(address, ...values) {
    if (this.#socket?.readyState !== WebSocket.OPEN) return false;
    this.#socket.send(encode(address, values));
    return true;
  }

  /**
   * The daemon sends no echo, so this also tells the watchers.
   * @param {string} address
   * @param {Value} value
   */
  set(address, value) {
    if (this.send(address, value)) this.#take(address, value);
  }

  /** @param {{address: string, default: Value}} control */
  get(control) {
    return this.values.get(control.address) ?? control.default;
  }

  /**
   * Calls `watcher` now, and at each change.
   * @param {{address: string, default: Value}} control
   * @param {(value: Value) => void} watcher
   */
  watch(control, watcher) {
    this.#watchers.set(control.address, [...(this.#watchers.get(control.address) ?? []), watcher]);
    watcher(this.get(control));
  }

  forgetWatchers() {
    this.#watchers.clear();
  }
}
