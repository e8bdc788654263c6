/** @typedef {import("./scope.js").Trace} Trace */

/**
 * @param {Trace[]} traces
 * @returns {{time: number, index: number, value: ?number}[]} In the order of time
 */
function merge(traces) {
  return traces
    .flatMap(({ times, values }, index) => times.map((time, i) => ({ time, index, value: values[i] })))
    .sort((a, b) => a.time - b.time);
}

/**
 * A spreadsheet would run a text that starts like a formula.
 * @param {string} text
 * @returns {string}
 */
function cell(text) {
  return `"${(/^\s*[=+\-@]/.test(text) ? `'${text}` : text).replaceAll('"', '""')}"`;
}

/**
 * @param {Trace[]} traces
 * @returns {string}
 */
export function toCsv(traces) {
  const lines = merge(traces).map(({ time, index, value }) => {
    const { channel } = traces[index];
    const real = value === null ? "" : channel.real(value);
    return [time, channel.number, cell(channel.label), value, real, cell(channel.about.unit ?? "")].join(",");
  });
  return ["time_us,channel,name,value,real,unit", ...lines, ""].join("\r\n");
}

/**
 * Each bit is a wire of its own, since sigrok reads no vectors.
 * @param {Trace[]} traces
 * @returns {string}
 */
export function toVcd(traces) {
  const wires = traces.map(({ channel }) =>
    Array.from(channel.about.max.toString(2), (_, bit) => `c${channel.number}_${bit}`));
  const lines = ["$timescale 1 us $end", "$scope module vaiod $end"];
  traces.forEach(({ channel }, index) => {
    const name = channel.label.replace(/\W/g, "_");
    wires[index].forEach((wire, bit) =>
      lines.push(`$var wire 1 ${wire} ${name}${channel.isDigital ? "" : `[${bit}]`} $end`));
  });
  lines.push("$upscope $end", "$enddefinitions $end");
  const changes = merge(traces);
  let last = -1;
  for (const { time, index, value } of changes) {
    if (time - changes[0].time > last) lines.push(`#${last = time - changes[0].time}`);
    wires[index].forEach((wire, bit) => lines.push(`${value === null ? "x" : (value >>> bit) & 1}${wire}`));
  }
  return [...lines, `#${last + 1}`, ""].join("\n");
}
