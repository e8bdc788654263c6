import { formatDuration } from "./channel.js";
import { make, setText } from "./dom.js";

/** @typedef {import("./channel.js").Channel} Channel */

/**
 * What a row asks of the page.
 * @typedef {object} Host
 * @property {boolean} canWrite
 * @property {boolean} isArmed
 * @property {(channel: Channel, value: number | string) => Promise<string>} write
 * @property {import("./scope.js").Scope} scope
 */

const PULSE_SHOWN_MS = 700;

/** Shows one channel. Its controls show what the hardware has acknowledged. */
export class Row {
  #channel;
  #host;
  #refusal = "";
  #edges = make("span", { className: "about" });
  #text = make("span");
  #meter = make("meter");
  #remark = make("p", { className: "remark" });
  #trace = make("button", { className: "trace", title: "Show in the scope" }, "∿");
  /** @type {(HTMLButtonElement | HTMLInputElement)[]} */
  #controls = [];
  #showControls = () => {};

  /**
   * @param {Channel} channel
   * @param {Host} host
   */
  constructor(channel, host) {
    this.#channel = channel;
    this.#host = host;
    const { direction, kind, max, pulse_us, interlock, safe_on_disconnect } = channel.about;
    const about = [
      direction,
      pulse_us && `pulse ${formatDuration(Number(pulse_us))}`,
      interlock && `needs ${interlock}`,
      safe_on_disconnect && "safe when its writer leaves",
    ].filter(Boolean).join(" · ");
    this.#edges.hidden = !channel.isDigital;
    if (host.canWrite && direction === "output") this.#makeControls();
    this.#meter.max = max;
    this.#meter.hidden = channel.isDigital || !["level", "position"].includes(kind);
    this.#meter.ariaHidden = "true";
    this.#trace.ariaLabel = `Show ${channel.label} in the scope`;
    this.#trace.onclick = () => {
      host.scope.toggle(channel);
      this.show();
    };
    this.element = make("div", { className: "row", id: `channel-${channel.number}` },
      make("span", { className: "number" }, String(channel.number)),
      make("span", { className: "name" }, channel.label, make("span", { className: "about" }, about)),
      make("span", { className: "value" }, this.#text, this.#edges, this.#meter),
      make("span", { className: "control" }, ...this.#controls),
      this.#trace, this.#remark);
    this.show();
  }

  /** @returns {boolean} Whether it will look different soon, with no further change */
  show() {
    const channel = this.#channel;
    const hasPulsed = channel.isDigital && performance.now() - channel.pulsedAt < PULSE_SHOWN_MS;
    const edges = channel.changes ? `${channel.changes} edge${channel.changes > 1 ? "s" : ""}` : "";
    setText(this.#text, channel.format(channel.value));
    setText(this.#edges, hasPulsed ? "pulsed" : edges);
    this.#text.className = !channel.isDigital || channel.value === null ? ""
      : channel.value || hasPulsed ? "lamp lit" : "lamp";
    this.#meter.value = channel.value ?? 0;

    const isUnwritten = channel.note === "writable";
    const problem = this.#refusal || (isUnwritten ? "" : channel.error);
    setText(this.#remark, problem ? `⚠ ${problem}` : isUnwritten ? "no value until it is written" : channel.note);
    this.#remark.classList.toggle("bad", Boolean(problem));
    this.#trace.ariaPressed = String(this.#host.scope.has(channel));
    for (const control of this.#controls) control.disabled = !this.#host.isArmed;
    this.#showControls();
    return hasPulsed;
  }

  /** @param {number | string} value */
  async #write(value) {
    this.element.ariaBusy = "true";
    const refusal = await this.#host.write(this.#channel, value);
    this.element.ariaBusy = "false";
    this.#refusal = refusal;
    this.show();
    if (!refusal) return;
    setTimeout(() => {
      if (this.#refusal === refusal) this.#refusal = "";
      this.show();
    }, 8000);
  }

  #makeControls() {
    const channel = this.#channel;
    const { kind, max, pulse_us } = channel.about;
    if (channel.isDigital && kind === "action") {
      this.#controls = [0, 1].map((value) => this.#makeButton(`Send ${value}`, () => value));
    } else if (channel.isDigital && pulse_us) {
      this.#controls = [this.#makeButton("Pulse", () => 1)];
    } else if (channel.isDigital) {
      // An output whose value is unknown is switched off.
      const toggle = this.#makeButton("", () => (channel.value === 0 ? 1 : 0));
      toggle.role = "switch";
      this.#controls = [toggle];
      this.#showControls = () => {
        toggle.ariaChecked = String(channel.value === 1);
        setText(toggle, channel.value === 0 ? "Turn on" : "Turn off");
      };
    } else if (kind === "action" || pulse_us || max > 2 ** 24) {
      this.#controls = [this.#makeField()];
    } else {
      this.#controls = [this.#makeSlider(), this.#makeField()];
    }
  }

  /**
   * @param {string} text
   * @param {() => number} value
   * @returns {HTMLButtonElement}
   */
  #makeButton(text, value) {
    return make("button", {
      ariaLabel: `${text} ${this.#channel.label}`.trim(),
      onclick: () => this.#write(value()),
    }, text);
  }

  /** @returns {HTMLInputElement} */
  #makeField() {
    const channel = this.#channel;
    const field = make("input", {
      type: "text",
      placeholder: "Set…",
      enterKeyHint: "send",
      ariaLabel: `New value of ${channel.label}`,
    });
    field.onkeydown = (event) => {
      if (event.key !== "Enter" || !field.value.trim()) return;
      this.#write(channel.parse(field.value));
      field.value = "";
    };
    return field;
  }

  /** @returns {HTMLInputElement} */
  #makeSlider() {
    const channel = this.#channel;
    const slider = make("input", { type: "range", max: String(channel.about.max), ariaLabel: channel.label });
    let isHeld = false;
    slider.oninput = () => {
      isHeld = true;
      slider.title = channel.format(Number(slider.value));
    };
    slider.onblur = () => {
      isHeld = false;
      this.show();
    };
    slider.onchange = async () => {
      await this.#write(Number(slider.value));
      isHeld = false;
      this.show();
    };
    this.#showControls = () => {
      if (!isHeld) slider.value = String(channel.value ?? 0);
      slider.ariaValueText = channel.format(channel.value);
    };
    return slider;
  }
}
