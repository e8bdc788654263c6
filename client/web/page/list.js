import { byId, make, setText } from "./dom.js";
import { Row } from "./row.js";

/** @typedef {import("./channel.js").Channel} Channel */
/** @typedef {import("./link.js").Health} Health */

// Only so many of a device's rows are made at a time, which keeps a large table quick.
const ROWS_AT_ONCE = 48;
const TRACK_COUNTS = ["parts", "passed", "failed", "unjudged", "missed", "in_flight"];

/** A device's heading and health. */
class Card {
  #driver = make("span", { className: "driver" });
  #badge = make("span");
  #counts = make("div", { className: "counts" });
  #faults = make("p", { className: "bad" });
  #counters = make("p");
  rows = make("div");
  limit = ROWS_AT_ONCE;

  /** @param {string} name */
  constructor(name) {
    this.element = make("section", { className: "card", ariaLabel: name },
      make("div", { className: "title" }, make("h2", {}, name), this.#driver, this.#badge),
      this.#counts,
      make("div", { className: "health" }, this.#faults,
        make("details", {}, make("summary", {}, "Counters"), this.#counters)),
      this.rows);
  }

  /** @param {Health[]} nodes The device, and then its slaves */
  show(nodes) {
    const [device] = nodes;
    const down = nodes.filter((node) => node.state === "down");
    const state = down.length ? "down" : String(device.state);
    setText(this.#driver, String(device.driver));
    setText(this.#badge, down.length && device.state !== "down" ? `${down.length} down` : state);
    this.#badge.className = `badge ${state}`;
    setText(this.#faults, (device.state === "down" ? [device] : down)
      .map((node) => `${node.name}: ${node.last_error}`).join(". "));
    setText(this.#counters, nodes.map((node) => `${node.name}: ${Object.entries(node)
      .filter(([, count]) => typeof count === "number")
      .map(([key, count]) => `${key.replaceAll("_", " ")} ${count}`).join(", ")}`).join(". "));
    if (device.driver !== "track") return;
    this.#counts.replaceChildren(...TRACK_COUNTS.map((key) =>
      make("span", {}, make("b", {}, String(device[key] ?? 0)), key.replace("_", " "))));
  }
}

/** The channels, by device. */
export class List {
  #host;
  /** @type {Channel[]} */
  #channels = [];
  /** @type {Map<string, Card>} */
  #cards = new Map();
  /** @type {Map<Channel, Row>} */
  #rows = new Map();
  /** @type {Set<Row>} */
  #dirty = new Set();
  #refill = 0;
  #filter = /** @type {HTMLInputElement} */ (byId("filter"));

  /** @param {import("./row.js").Host} host */
  constructor(host) {
    this.#host = host;
    this.#filter.oninput = () => this.#fill();
  }

  /** @param {Channel[]} channels */
  setChannels(channels) {
    this.#channels = channels;
    this.#cards.clear();
    byId("devices").replaceChildren();
    for (const channel of channels) this.#cardOf(channel.about.device);
    this.#fill();
  }

  /** @param {Health[]} nodes */
  setHealth(nodes) {
    for (const { name, device } of nodes) {
      if (name === device) this.#cardOf(String(name)).show(nodes.filter((node) => node.device === name));
    }
  }

  /** @param {Channel} [channel] With none, all */
  refresh(channel) {
    const wasClean = this.#dirty.size === 0;
    for (const row of channel ? [this.#rows.get(channel)] : this.#rows.values()) {
      if (row) this.#dirty.add(row);
    }
    if (wasClean && this.#dirty.size) requestAnimationFrame(() => this.#paint());
  }

  /** A fault has come or gone. */
  filterAgain() {
    const asksForFaults = this.#words().some((word) => "fault".includes(word) && word.length > 2);
    if (asksForFaults && !this.#refill) this.#refill = setTimeout(() => this.#fill(), 200);
  }

  /** @returns {string[]} */
  #words() {
    return this.#filter.value.toLowerCase().split(" ").filter(Boolean);
  }

  #paint() {
    for (const row of this.#dirty) {
      if (!row.show()) this.#dirty.delete(row);
    }
    if (this.#dirty.size) requestAnimationFrame(() => this.#paint());
  }

  /**
   * @param {string} device
   * @returns {Card}
   */
  #cardOf(device) {
    const card = this.#cards.get(device) ?? new Card(device);
    if (!this.#cards.has(device)) byId("devices").append(card.element);
    this.#cards.set(device, card);
    return card;
  }

  #fill() {
    this.#refill = 0;
    const words = this.#words();
    const matches = this.#channels.filter(({ number, label, about, error }) => {
      const text = `${number} ${label} ${about.device} ${about.direction} ${error && "fault"}`.toLowerCase();
      return words.every((word) => text.includes(word));
    });
    this.#rows.clear();
    for (const [device, card] of this.#cards) {
      const own = matches.filter((channel) => channel.about.device === device);
      card.element.hidden = own.length === 0 && words.length > 0;
      card.rows.replaceChildren(...own.slice(0, card.limit).map((channel) => {
        const row = new Row(channel, this.#host);
        this.#rows.set(channel, row);
        return row.element;
      }));
      if (own.length <= card.limit) continue;
      const onclick = () => {
        card.limit *= 4;
        this.#fill();
      };
      card.rows.append(make("button", { className: "more", onclick }, `Show more of ${own.length}`));
    }
    byId("empty").hidden = matches.length > 0;
    setText(byId("empty"), words.length ? "No channel matches the filter."
      : "There are no channels yet. Describe your wiring in /etc/vaiod/vaiod.toml, and reload vaiod.");
  }
}
