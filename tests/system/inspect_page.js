// Opens a page in Chromium, at a desk's width and a phone's, and prints what it shows as JSON.
import { execFileSync } from "node:child_process";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const executablePath = process.env.CHROMIUM ??
  execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
const browser = await chromium.launch({ executablePath });
const page = await browser.newPage({ offline: true, viewport: { width: 1200, height: 800 } });
const events = [];
page.on(
  "request",
  (request) => request.isNavigationRequest() || events.push(`request ${request.url()}`),
);
for (const name of ["console", "pageerror", "dialog"]) page.on(name, () => events.push(name));
await page.goto(pathToFileURL(process.argv[2]).href);
const shown = await page.evaluate(() => ({
  title: document.querySelector("h1").textContent,
  verdict: document.querySelector(".verdict").innerText,
  verdictEnd: document.querySelector(".verdict").getBoundingClientRect().bottom,
  active: document.querySelectorAll("script, img, iframe, a, link").length,
  figures: [...document.querySelectorAll("figure")].map((figure) => ({
    caption: figure.querySelector("figcaption").textContent,
    width: figure.querySelector("svg").getBoundingClientRect().width,
    marks: figure.querySelectorAll(
      "[aria-label=line] path, [aria-label=dot] circle, [aria-label=rect] rect",
    ).length,
    hasNaN: figure.innerHTML.includes("NaN"),
  })),
}));
const cutOff = () =>
  page.evaluate(() =>
    [...document.querySelectorAll(".scroll")].filter((one) => one.scrollWidth > one.clientWidth + 1)
      .length
  );
const cut = [await cutOff()];
// The printable width of an A4 page.
await page.emulateMedia({ media: "print" });
await page.setViewportSize({ width: 718, height: 800 });
cut.push(await cutOff());
await page.emulateMedia({ media: "screen" });
await page.setViewportSize({ width: 380, height: 800 });
const overflow = await page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
await browser.close();
console.log(JSON.stringify({ ...shown, overflow, cut, events }));
