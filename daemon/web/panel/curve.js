/** The chain's response, which the daemon measures anew whenever a value has moved. */

/** @typedef {{hz: number[], db: number[][]}} Response */

const TOP_DB = 24;
const BOTTOM_DB = -48;
const PAUSE_MS = 80;
const COLORS = ["#ffb347", "#4fd1c5", "#ff7eb6", "#8ab4ff"];

export class Curve {
  chain = "";
  /** @type {Response} */
  #response = { hz: [20, 20000], db: [] };
  #stale = false;
  #busy = false;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    new ResizeObserver(() => this.#draw()).observe(canvas);
  }

  /** One request at a time, and always one after the last move. */
  async refresh() {
    this.#stale = true;
    if (this.#busy || !this.chain) return;
    this.#busy = true;
    while (this.#stale) {
      this.#stale = false;
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
      const answer = await fetch(`/sweepd/response/${this.chain}`).then((reply) => reply.json()).catch(() => null);
      this.#response = answer ?? this.#response;
      this.#draw();
    }
    this.#busy = false;
  }

  #draw() {
    const { canvas } = this;
    const { hz, db } = this.#response;
    const { clientWidth: width, clientHeight: height } = canvas;
    const pen = canvas.getContext("2d");
    if (!pen || !width) return;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    const x = (/** @type {number} */ at) => (width * Math.log(at / hz[0])) / Math.log(hz[hz.length - 1] / hz[0]);
    const y = (/** @type {number} */ level) => (height * (TOP_DB - level)) / (TOP_DB - BOTTOM_DB);

    pen.font = "11px system-ui, sans-serif";
    for (const mark of [50, 100, 200, 500, 1000, 2000, 5000, 10000]) {
      pen.fillStyle = "#1a1f27";
      pen.fillRect(x(mark), 0, 1, height);
      pen.fillStyle = "#9aa4b2";
      pen.fillText(mark < 1000 ? `${mark}` : `${mark / 1000}k`, x(mark) + 4, height - 5);
    }
    for (let level = BOTTOM_DB + 12; level < TOP_DB; level += 12) {
      pen.fillStyle = level ? "#1a1f27" : "#3a424f";
      pen.fillRect(0, y(level), width, 1);
      pen.fillStyle = "#9aa4b2";
      pen.fillText(level ? `${level}` : "0 dB", 6, y(level) - 3);
    }
    db.forEach((levels, trace) => {
      const color = COLORS[trace % COLORS.length];
      pen.beginPath();
      levels.forEach((level, i) => pen.lineTo(x(hz[i]), y(level)));
      pen.strokeStyle = color;
      pen.lineWidth = 2.5;
      pen.lineJoin = "round";
      pen.stroke();
      pen.lineTo(width, height);
      pen.lineTo(0, height);
      pen.fillStyle = `${color}1c`;
      pen.fill();
    });
  }
}
