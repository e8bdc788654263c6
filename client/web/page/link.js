/**
 * A device or a slave, as `vaioctl status` gives it. The fields that are numbers are counters.
 * @typedef {Record<string, string | number | null>} Health
 */

/**
 * @typedef {object} Listener
 * @property {(rows: import("./channel.js").Description[]) => void} table
 * @property {(change: import("./channel.js").Change) => void} change
 * @property {(devices: Health[]) => void} status
 * @property {(why: string) => void} lost
 */

const PATIENCE_MS = 7000; // the status comes every second, and word of a stalled daemon in six

/** The page's stream of events, and its writes. It connects again by itself. */
export class Link {
  /** @type {?EventSource} */
  #source = null;
  #timer = 0;
  #clockOffset = 0;
  #listener;
  /** Null unless the page may write. @type {?string} */
  token = null;

  /** @param {Listener} listener */
  constructor(listener) {
    this.#listener = listener;
    this.restart();
  }

  /** @returns {number} The server's Unix time, in microseconds */
  now() {
    return this.#clockOffset + performance.now() * 1000;
  }

  /** Ending the stream makes the page's safe_on_disconnect outputs go safe. */
  restart() {
    this.#source?.close();
    const source = new EventSource(new URL("api/events?page", location.origin + location.pathname));
    this.#source = source;
    this.#expectNews(3 * PATIENCE_MS);
    /** @type {(name: string, handle: (data: any) => void) => void} */
    const on = (name, handle) => source.addEventListener(name, (event) => {
      this.#expectNews(PATIENCE_MS);
      handle(JSON.parse(event.data));
    });
    on("hello", ({ token, time_us }) => {
      this.token = token;
      this.#clockOffset = time_us - performance.now() * 1000;
    });
    on("table", this.#listener.table);
    on("message", (change) => {
      // A stamp from the future, or long past, shows that the server's clock has been stepped.
      const lead = change.time_us - this.now();
      if (lead > 0 || lead < -1e7) this.#clockOffset += lead;
      this.#listener.change(change);
    });
    on("status", this.#listener.status);
    on("lost", ({ error }) => {
      clearTimeout(this.#timer); // no status comes until the daemon is back
      this.#timer = setTimeout(() => this.restart(), 3 * PATIENCE_MS);
      this.#listener.lost(error);
    });
    source.onerror = () => this.#lose();
  }

  /**
   * @param {number} channel
   * @param {number | string} value
   * @returns {Promise<string>} Why it was refused; empty once the hardware has taken it
   */
  async write(channel, value) {
    try {
      const response = await fetch(new URL(`api/channels/${channel}`, location.origin + location.pathname), {
        method: "PUT",
        headers: { "Content-Type": "application/json", "Vaio-Page": this.token ?? "none" },
        body: JSON.stringify({ value }),
        signal: AbortSignal.timeout(30000),
      });
      return response.ok ? "" : (await response.json()).error;
    } catch {
      return "No answer came, so the output may or may not have changed";
    }
  }

  /** @param {number} milliseconds */
  #expectNews(milliseconds) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#lose(), milliseconds);
  }

  #lose() {
    this.#source?.close();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.restart(), 1000);
    this.#listener.lost("vaio-web does not answer");
  }
}
