import { formatDuration } from "./channel.js";

/** @typedef {import("./scope.js").Trace} Trace */

export const LANE = 58; // pixels
const AXIS = 20;

/**
 * @param {number[]} times
 * @param {number} time
 * @returns {number} How many are no later than it
 */
export function countUntil(times, time) {
  let low = 0;
  for (let high = times.length; low < high;) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * Steps from value to value, with a gap where there is none. An analog trace fills its lane.
 * @param {CanvasRenderingContext2D} pen
 * @param {Trace} trace
 * @param {number} top
 * @param {number} start
 * @param {number} span
 * @returns {string} The range that the lane shows
 */
function drawTrace(pen, { channel, times, values }, top, start, span) {
  const width = pen.canvas.clientWidth;
  const first = Math.max(countUntil(times, start) - 1, 0);
  const last = countUntil(times, start + span);
  let [low, high] = channel.isDigital ? [0, 1] : [Infinity, -Infinity];
  for (let i = first; i < last; i++) {
    low = Math.min(low, values[i] ?? low);
    high = Math.max(high, values[i] ?? high);
  }
  pen.beginPath();
  for (let i = first; i < last; i++) {
    const value = values[i];
    if (value === null) continue;
    const x = Math.max((times[i] - start) / span * width, -2);
    const y = top + LANE - 6 - (value - low) / (high - low || 1) * (LANE - 28);
    if (i === first || values[i - 1] === null) pen.moveTo(x, y);
    pen.lineTo(x, y);
    pen.lineTo(i + 1 < last ? (times[i + 1] - start) / span * width : width, y);
  }
  pen.stroke();
  return channel.isDigital || low >= high ? "" : `${channel.format(low)} … ${channel.format(high)}`;
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Trace[]} traces
 * @param {number} start
 * @param {number} span
 * @param {number[]} cursors
 */
export function plot(canvas, traces, start, span, cursors) {
  const bottom = traces.length * LANE;
  canvas.style.height = `${bottom + AXIS}px`;
  const width = canvas.clientWidth;
  canvas.width = width * devicePixelRatio;
  canvas.height = (bottom + AXIS) * devicePixelRatio;
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const style = getComputedStyle(canvas);
  /** @type {(name: string) => string} */
  const colour = (name) => style.getPropertyValue(`--${name}`);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `12px ${style.fontFamily}`;

  const divisions = width > 700 ? 10 : 5;
  for (let i = 1; i < divisions; i++) {
    const x = Math.round(i * width / divisions);
    pen.fillStyle = colour("line");
    pen.fillRect(x, 0, 1, bottom);
    pen.fillStyle = colour("soft");
    pen.textAlign = "center";
    pen.fillText(formatDuration((i - divisions) * span / divisions), x, bottom + 15);
  }
  pen.strokeStyle = colour("accent");
  pen.lineWidth = 1.5;
  traces.forEach((trace, lane) => {
    const top = lane * LANE;
    const range = drawTrace(pen, trace, top, start, span);
    const value = trace.values[countUntil(trace.times, cursors.at(-1) ?? start + span) - 1] ?? null;
    pen.fillStyle = colour("line");
    pen.fillRect(0, top, width, 1);
    pen.fillStyle = colour("text");
    pen.textAlign = "left";
    pen.fillText(`${trace.channel.label}: ${trace.channel.format(value)}`, 14, top + 15);
    pen.fillStyle = colour("soft");
    pen.textAlign = "right";
    pen.fillText(range, width - 14, top + 15);
  });
  pen.fillStyle = colour("warn");
  for (const time of cursors) pen.fillRect((time - start) / span * width - 0.75, 0, 1.5, bottom);
}
