/**
 * A row of the table, as vaio-web sends it.
 * @typedef {object} Description
 * @property {number} channel
 * @property {?string} name
 * @property {"input" | "output"} direction
 * @property {string} device
 * @property {number} max
 * @property {string} kind
 * @property {?number} value
 * @property {?string} error
 * @property {?string} note
 * @property {number} [factor]
 * @property {number} [offset]
 * @property {?string} [unit]
 * @property {string} [pulse_us]
 * @property {string} [interlock]
 * @property {string} [safe_on_disconnect]
 */

/**
 * @typedef {object} Change
 * @property {number} channel
 * @property {?number} value
 * @property {number} time_us
 * @property {?string} [error]
 * @property {?string} [note]
 */

/** One channel, with what it holds now. */
export class Channel {
  /** @param {Description} description */
  constructor(description) {
    this.about = description;
    this.number = description.channel;
    this.label = description.name ?? `channel ${description.channel}`;
    this.isDigital = description.max === 1;
    this.value = description.value;
    this.error = description.error ?? "";
    this.note = description.note ?? "";
    this.changes = 0;
    /** When it last changed, and when it last changed back at once, by performance.now(). */
    this.changedAt = -Infinity;
    this.pulsedAt = -Infinity;
  }

  /** @param {Change} change */
  take(change) {
    if (this.value !== null && change.value !== null && change.value !== this.value) {
      const now = performance.now();
      if (now - this.changedAt < 150) this.pulsedAt = now;
      this.changedAt = now;
      this.changes += 1;
    }
    this.value = change.value;
    this.error = change.error ?? "";
    this.note = change.note ?? "";
  }

  /**
   * @param {number} value
   * @returns {number}
   */
  real(value) {
    const { factor = 1, offset = 0 } = this.about;
    return Number((value * factor + offset).toPrecision(12));
  }

  /**
   * @param {?number} value
   * @returns {string}
   */
  format(value) {
    if (value === null) return "–";
    const { factor, unit } = this.about;
    if (factor === undefined) return this.isDigital ? (value ? "On" : "Off") : String(value);
    const decimals = Math.min(Math.max(Math.ceil(-Math.log10(Math.abs(factor))) + 2, 0), 9);
    return `${Number(this.real(value).toFixed(decimals))} ${unit ?? ""}`.trim();
  }

  /**
   * @param {string} text A number as the page shows it, or anything that `vaioctl set` takes
   * @returns {number | string}
   */
  parse(text) {
    const { factor, offset = 0, unit } = this.about;
    const number = Number(text);
    if (!factor || Number.isNaN(number)) return text;
    if (unit) return `${number} ${unit}`;
    const steps = Math.round((number - offset) / factor);
    return steps >= 0 && steps <= this.about.max ? steps : `${text} (out of range)`;
  }
}

/**
 * @param {number} microseconds
 * @returns {string}
 */
export function formatDuration(microseconds) {
  const size = Math.abs(microseconds);
  const scale = size >= 1e6 ? 1e6 : size >= 1e3 ? 1e3 : 1;
  const unit = size >= 1e6 ? "s" : size >= 1e3 ? "ms" : "µs";
  return `${Number((microseconds / scale).toPrecision(5))} ${unit}`;
}
