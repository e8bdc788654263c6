// vaio-web's page in headless Chromium, against the built programs.
// With SCREENSHOTS=FOLDER, it also saves pictures of the demo there.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { createRequire } from "node:module";
import net from "node:net";
import os from "node:os";
import { after, before, test } from "node:test";

// The JavaScript tools are installed beside the page.
const require = createRequire(new URL("../../client/web/", import.meta.url));
const { chromium } = require("playwright-core");

const build = process.env.BUILD ?? "build";
const folder = fs.mkdtempSync(`${os.tmpdir()}/vaiod-page-`);
const socket = `${folder}/socket`;
const running = new Set();
let browser;
let daemon;
let web;
let port;
let modbus;

async function freePort() {
  const server = net.createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  server.close();
  return port;
}

async function start(program, ...words) {
  const child = spawn(`${build}/${program}`, words);
  running.add(child);
  await new Promise((resolve, reject) => {
    child.stderr.on("data", (text) => String(text).includes("Serving") && resolve());
    child.on("exit", () => reject(new Error(`${program} has ended`)));
  });
  return child;
}

async function stop(child) {
  running.delete(child);
  child.kill();
  await once(child, "exit");
}

const startDaemon = () => start("vaiod", "-c", `${folder}/vaiod.toml`);
const startWeb = () => start("vaio-web", "-s", socket, "--listen", `127.0.0.1:${port}`, "--allow-writes");
const vaioctl = (...words) => String(execFileSync(`${build}/vaioctl`, ["-s", socket, ...words])).trim();
const shows = (page, channel, text) => page.locator(`#channel-${channel}`, { hasText: text }).waitFor();

async function open(options = {}) {
  const page = await browser.newPage(options);
  page.on("pageerror", (error) => assert.fail(error));
  await page.goto(`http://127.0.0.1:${port}/`);
  await page.locator("#link", { hasText: "Live" }).waitFor();
  return page;
}

before(async () => {
  [port, modbus] = [await freePort(), await freePort()];
  const many = Array.from({ length: 4090 }, (_, i) =>
    `${i + 6} = { name = "spare${i + 6}", device = "many", direction = "input" }`);
  fs.writeFileSync(`${folder}/vaiod.toml`, `listen = [{ unix = "${socket}" }]
    device.sim = { driver = "sim" }
    device.many = { driver = "sim" }
    device.far = { driver = "modbus", tcp = "127.0.0.1:${modbus}" }
    [channel]
    0 = { name = "lamp", device = "sim", direction = "output", safe_on_disconnect = true }
    1 = { name = "=<img src=x>", device = "sim", direction = "input", follows = "lamp" }
    2 = { name = "flash", device = "sim", direction = "output", pulse = "2ms" }
    3 = { name = "heater", device = "sim", direction = "output", interlock = { lamp = 1 } }
    4 = { name = "volts", device = "sim", direction = "output", range = [0, 1000], scale = 0.01, scale_unit = "V" }
    5 = { name = "level", device = "far", table = "input", address = 0 }
    ${many.join("\n")}`);
  daemon = await startDaemon();
  web = await startWeb();
  const executablePath = String(execFileSync("sh", ["-c", "command -v chromium"])).trim();
  browser = await chromium.launch({ executablePath });
});

after(async () => {
  await browser?.close();
  await Promise.all([...running].map(stop));
  fs.rmSync(folder, { recursive: true });
});

test("an armed switch moves its output, which goes safe when the page closes", async () => {
  const page = await open();
  assert.ok(await page.getByRole("switch", { name: "lamp" }).isDisabled());
  await page.click("#arm");
  await page.getByRole("switch", { name: "heater" }).click();
  await shows(page, 3, "interlocked: lamp is 0");
  assert.equal(await page.getByRole("switch", { name: "heater" }).isChecked(), false);
  await page.getByRole("switch", { name: "lamp" }).click();
  await shows(page, 1, /On/);
  await shows(page, 1, "=<img src=x>");
  await page.getByLabel("New value of volts").fill("2.5");
  await page.keyboard.press("Enter");
  await shows(page, 4, "2.5 V");
  assert.equal(vaioctl("get", "volts"), "250");
  const other = await open();
  await page.close();
  await shows(other, 1, /Off/);
  await other.close();
});

test("a short pulse is seen, measured and exported", async () => {
  const page = await open();
  await page.getByLabel("Show flash in the scope").click();
  await page.getByLabel("Show =<img src=x> in the scope").click();
  await page.click("#arm");
  await page.getByRole("button", { name: "Pulse flash" }).click();
  await shows(page, 2, "2 edges");
  await page.focus("#plot");
  for (const key of ["ArrowLeft", "Enter", "ArrowLeft"]) await page.keyboard.press(key);
  await page.locator("#measure", { hasText: /Between the cursors: [\d.]+ ms/ }).waitFor();
  const save = async (id) => {
    const [download] = await Promise.all([page.waitForEvent("download"), page.click(id)]);
    return download.path();
  };
  assert.match(fs.readFileSync(await save("#csv"), "utf8"), /,1,"'=<img src=x>",0,[^]*,2,"flash",1,1,""/);
  assert.match(String(execFileSync("sigrok-cli", ["-I", "vcd", "-i", await save("#vcd"), "--show"])), /flash: logic/);
  await page.close();
});

test("a drag that ends after disarming writes nothing", async () => {
  const page = await open();
  const before = vaioctl("get", "volts");
  await page.click("#arm");
  await page.getByRole("slider", { name: "volts" }).hover();
  await page.mouse.down();
  await page.keyboard.press("Escape");
  await page.mouse.up();
  await page.click("#arm");
  await page.getByRole("button", { name: "Pulse flash" }).click();
  await shows(page, 2, "2 edges");
  assert.equal(vaioctl("get", "volts"), before);
  await page.close();
});

test("the filter finds one of 4096 channels", async () => {
  const page = await open();
  await page.keyboard.press("/");
  await page.keyboard.type("spare4095");
  await shows(page, 4095, "spare4095");
  assert.equal(await page.locator(".row").count(), 1);
  await page.close();
});

test("a fault shows its cure, and then its end", async () => {
  const page = await open();
  await shows(page, 5, "Connection refused");
  await page.getByRole("region", { name: "far" }).locator(".badge", { hasText: "down" }).waitFor();
  const server = net.createServer((peer) => {
    peer.on("error", () => {});
    peer.on("data", (request) => peer.write(Buffer.from([...request.subarray(0, 4), 0, 5, 1, 4, 2, 0, 77])));
    peer.unref();
  }).listen(modbus, "127.0.0.1").unref();
  await shows(page, 5, "77");
  assert.equal(await page.locator("#channel-5 .remark").textContent(), "");
  server.close();
  await page.close();
});

test("values are stale while the daemon or vaio-web is away, and come back", async () => {
  const page = await open();
  for (const isDaemon of [true, false]) {
    await page.click("#arm");
    await stop(isDaemon ? daemon : web);
    await page.locator("body.stale:not(.armed) #banner", { hasText: "stale" }).waitFor();
    if (isDaemon) daemon = await startDaemon();
    else web = await startWeb();
    await page.locator("#link", { hasText: "Live" }).waitFor();
    vaioctl("set", "volts", isDaemon ? "1V" : "3V");
    await shows(page, 4, isDaemon ? "1 V" : "3 V");
  }
  await page.close();
});

test("the demo fits a phone and a laptop", async () => {
  await stop(daemon);
  daemon = await start("vaiod", "--demo", "--socket", socket);
  vaioctl("set", "valve", "62%");
  for (const [name, width, height, colorScheme] of [["laptop", 1280, 800, "light"], ["phone", 375, 1300, "dark"]]) {
    const page = await open({ viewport: { width, height }, colorScheme });
    await page.click("#arm");
    for (const channel of ["part_present", "reject_gate"]) await page.getByLabel(`Show ${channel} in the scope`).click();
    await shows(page, 17, process.env.SCREENSHOTS ? /1\d edges/ : /edges/);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width);
    await page.evaluate(() => scrollTo(0, 0));
    if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}.png` });
    await page.close();
  }
});
