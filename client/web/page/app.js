import { Channel } from "./channel.js";
import { byId, setText } from "./dom.js";
import { Link } from "./link.js";
import { List } from "./list.js";
import { Scope } from "./scope.js";

/** @type {Map<number, Channel>} */
let channels = new Map();
/** @type {import("./link.js").Health[]} */
let health = [];
let holdsOutputs = false; // it has written one that goes safe when it leaves

/** @type {import("./row.js").Host} */
const host = {
  canWrite: false,
  isArmed: false,
  scope: new Scope(() => link.now()),
  async write(channel, value) {
    // A drag can end after the page was disarmed, or has a new table.
    if (!host.isArmed || channels.get(channel.number) !== channel) return "";
    holdsOutputs ||= Boolean(channel.about.safe_on_disconnect);
    return link.write(channel.number, value);
  },
};
const list = new List(host);

/** @param {boolean} isArmed */
function arm(isArmed) {
  host.isArmed = isArmed;
  document.body.classList.toggle("armed", isArmed);
  byId("arm").ariaPressed = String(isArmed);
  setText(byId("arm"), isArmed ? "Armed: disarm" : "Arm outputs");
  list.refresh();
  if (isArmed || !holdsOutputs) return;
  holdsOutputs = false;
  link.restart();
}

/** @param {string} problem Empty while the values are live */
function showLink(problem) {
  document.body.classList.toggle("stale", Boolean(problem));
  byId("link").className = problem ? "badge down" : "badge up";
  setText(byId("link"), problem ? "Stale" : "Live");
  byId("banner").hidden = !problem;
  setText(byId("banner"), `These values are stale. ${problem}. Trying again…`);
  byId("arm").hidden = Boolean(problem) || !host.canWrite;
  arm(false); // a button may now stand for another output
}

const link = new Link({
  table(rows) {
    channels = new Map(rows.map((row) => [row.channel, new Channel(row)]));
    host.canWrite = link.token !== null;
    host.scope.follow(channels);
    list.setChannels([...channels.values()]);
    list.setHealth(health.filter((node) => rows.some((row) => row.device === node.device)));
    showLink("");
  },
  change(change) {
    const channel = channels.get(change.channel);
    if (!channel) return;
    const hadFault = Boolean(channel.error);
    channel.take(change);
    if (hadFault !== Boolean(channel.error)) list.filterAgain();
    host.scope.add(channel.number, change.value, change.time_us);
    list.refresh(channel);
  },
  status(devices) {
    health = devices;
    list.setHealth(devices);
  },
  lost(why) {
    host.scope.follow(null);
    showLink(why);
  },
});

document.title = `vaiod on ${location.hostname}`;
byId("arm").onclick = () => arm(!host.isArmed);
// A phone that goes to sleep may keep its connections open.
document.addEventListener("visibilitychange", () => arm(false));
addEventListener("keydown", (event) => {
  if (event.key === "Escape") arm(false);
  if (event.key !== "/" || event.target instanceof HTMLInputElement) return;
  event.preventDefault();
  byId("filter").focus();
});
