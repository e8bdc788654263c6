import { formatDuration } from "./channel.js";
import { byId, make, setText } from "./dom.js";
import { toCsv, toVcd } from "./export.js";
import { countUntil, LANE, plot } from "./plot.js";

/** @typedef {import("./channel.js").Channel} Channel */

/**
 * @typedef {object} Trace
 * @property {Channel} channel
 * @property {number[]} times Unix microseconds, rising
 * @property {(?number)[]} values
 */

const MOST_SAMPLES = 100000; // of one trace
const SPANS = [1e3, 2e3, 5e3, 1e4, 2e4, 5e4, 1e5, 2e5, 5e5, 1e6, 2e6, 5e6, 1e7, 2e7, 5e7, 1e8, 3e8];

/** Chosen channels on one time axis, with two cursors. */
export class Scope {
  /** @type {Map<number, Trace>} */
  #live = new Map();
  /** A copy, while it is paused. @type {?Trace[]} */
  #frozen = null;
  #end = 0;
  #zoom = SPANS.indexOf(1e7);
  /** @type {number[]} */
  #cursors = [];
  #canvas = /** @type {HTMLCanvasElement} */ (byId("plot"));
  #frame = 0;
  #now;

  /** @param {() => number} now The server's time */
  constructor(now) {
    this.#now = now;
    byId("pause").onclick = () => this.#pause(!this.#frozen);
    byId("zoom-in").onclick = () => this.#zoomBy(-1);
    byId("zoom-out").onclick = () => this.#zoomBy(1);
    byId("csv").onclick = () => this.#save("csv", toCsv(this.#traces));
    byId("vcd").onclick = () => this.#save("vcd", toVcd(this.#traces));
    this.#canvas.onpointerdown = (event) => this.#press(event);
    this.#canvas.onkeydown = (event) => this.#type(event);
    addEventListener("resize", () => this.#redraw());
  }

  /**
   * @param {Channel} channel
   * @returns {boolean}
   */
  has(channel) {
    return this.#live.has(channel.number);
  }

  /** @param {Channel} channel */
  toggle(channel) {
    if (!this.#live.delete(channel.number)) {
      this.#live.set(channel.number, { channel, times: [Math.round(this.#now())], values: [channel.value] });
    }
    this.#pause(false);
  }

  /**
   * @param {number} number
   * @param {?number} value
   * @param {number} time
   */
  add(number, value, time) {
    const trace = this.#live.get(number);
    if (!trace) return;
    trace.times.push(Math.max(Math.round(time), trace.times[trace.times.length - 1]));
    trace.values.push(value);
    if (trace.times.length < MOST_SAMPLES) return;
    trace.times.splice(0, MOST_SAMPLES / 4);
    trace.values.splice(0, MOST_SAMPLES / 4);
  }

  /** @param {?Map<number, Channel>} channels A new table, or none while the link is lost */
  follow(channels) {
    for (const [number, trace] of this.#live) {
      const channel = channels ? channels.get(number) : trace.channel;
      if (channel?.label !== trace.channel.label) {
        this.#live.delete(number);
        continue;
      }
      trace.channel = channel;
      this.add(number, channels ? channel.value : null, this.#now());
    }
    this.#redraw();
  }

  get #traces() {
    return this.#frozen ?? [...this.#live.values()];
  }

  get #span() {
    return SPANS[this.#zoom];
  }

  /** @param {boolean} pauses */
  #pause(pauses) {
    if (pauses && this.#frozen) return;
    this.#frozen = pauses
      ? this.#traces.map((trace) => ({ ...trace, times: [...trace.times], values: [...trace.values] }))
      : null;
    this.#cursors = [];
    byId("pause").ariaPressed = String(pauses);
    this.#redraw();
  }

  /** @param {number} steps */
  #zoomBy(steps) {
    const centre = this.#cursors.at(-1) ?? this.#end - this.#span / 2;
    this.#zoom = Math.min(Math.max(this.#zoom + steps, 0), SPANS.length - 1);
    this.#end = centre + this.#span / 2;
    this.#redraw();
  }

  /**
   * A click sets a cursor, on an edge if one is near. Dragging pans.
   * @param {PointerEvent} down
   */
  #press(down) {
    this.#pause(true);
    const canvas = this.#canvas;
    const perPixel = this.#span / canvas.clientWidth;
    const end = this.#end;
    let isDrag = false;
    canvas.setPointerCapture(down.pointerId);
    canvas.onpointermove = (move) => {
      isDrag ||= Math.abs(move.offsetX - down.offsetX) > 5;
      if (isDrag) this.#end = end - (move.offsetX - down.offsetX) * perPixel;
      this.#redraw();
    };
    canvas.onlostpointercapture = () => {
      canvas.onpointermove = null;
    };
    canvas.onpointerup = () => {
      if (isDrag) return;
      const time = end - this.#span + down.offsetX * perPixel;
      const times = this.#traces[Math.floor(down.offsetY / LANE)]?.times ?? [];
      const next = countUntil(times, time);
      const [edge] = times.slice(Math.max(next - 1, 0), next + 1)
        .filter((near) => Math.abs(near - time) < 12 * perPixel)
        .sort((a, b) => Math.abs(a - time) - Math.abs(b - time));
      this.#cursors = [...this.#cursors.slice(-1), edge ?? time];
      this.#redraw();
    };
  }

  /** @param {KeyboardEvent} event */
  #type(event) {
    const direction = event.key === "ArrowRight" ? 1 : event.key === "ArrowLeft" ? -1 : 0;
    if (!direction && event.key !== "Enter") return;
    event.preventDefault();
    this.#pause(true);
    const from = this.#cursors.at(-1) ?? this.#end;
    const edges = this.#traces
      .map(({ times }) => times[direction > 0 ? countUntil(times, from) : countUntil(times, from - 1) - 1])
      .filter((time) => time !== undefined);
    if (!direction) this.#cursors = [from, from];
    if (direction && edges.length) {
      const to = direction > 0 ? Math.min(...edges) : Math.max(...edges);
      this.#cursors = [...this.#cursors.slice(0, -1), to];
      if (to > this.#end || to < this.#end - this.#span) this.#end = to + this.#span / 2;
    }
    this.#redraw();
  }

  /**
   * @param {string} extension
   * @param {string} text
   */
  #save(extension, text) {
    const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
    make("a", { href, download: `vaiod.${extension}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }

  #redraw() {
    cancelAnimationFrame(this.#frame);
    this.#frame = requestAnimationFrame(() => this.#draw());
  }

  #draw() {
    const traces = this.#traces;
    byId("scope").hidden = traces.length === 0;
    if (traces.length === 0) return;
    if (!this.#frozen) {
      this.#end = this.#now();
      this.#redraw();
    }
    setText(byId("span"), formatDuration(this.#span));
    setText(byId("measure"), this.#cursors.length === 2
      ? `Between the cursors: ${formatDuration(Math.abs(this.#cursors[1] - this.#cursors[0]))}`
      : "Click two edges to measure the time between them. Drag to look back.");
    plot(this.#canvas, traces, this.#end - this.#span, this.#span, this.#cursors);
  }
}
