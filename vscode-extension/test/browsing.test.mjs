// Finding facts in real VS Code, from an empty file to hmmer's answers. The tests share one window.

import assert from "node:assert/strict";
import * as fs from "node:fs";
import * as path from "node:path";
import { after, before } from "node:test";
import { gzipSync } from "node:zlib";
import { testsOf, until, VSCode } from "./vscode.mjs";

const SCENARIOS = process.env.WHYDL_SCENARIOS;
const HMMER = SCENARIOS && path.join(SCENARIOS, "andersen", "hmmer");
const withoutHmmer = HMMER && fs.existsSync(HMMER) ? false : "WHYDL_SCENARIOS names no scenarios";

const STEP = "path(X, Z) :- path(X, Y), edge(Y, Z).\n";
const INPUTS = `.type Place <: symbol
.decl place(name: Place)
.input place
// A one-way street.
.decl road(from: Place, to: Place)
.input road(filename="road.csv.gz", delimiter="\\t")
`;
const NET = `#include "lib/inputs.dl"

.comp Reach {
  .decl reached(at: Place)
  reached(at) :- place(at).
  reached(to) :- reached(from), road(from, to).
}
.init city = Reach
.output city.reached
`;

let code, page, folder;
const test = testsOf(() => code);

before(async () => {
  code = new VSCode();
  folder = path.join(code.home, "work");
  write("new.dl", "");
  write("typed.dl", "edge(a, b). edge(b, x).\npath(X, Y) :- edge(X, Y).\n" + STEP);
  write("net/lib/inputs.dl", INPUTS);
  write("net/main.dl", NET);
  write("net/city/place.facts", "depot\n");
  const roads = Array.from({ length: 1500 }, (_, n) => `stop ${n}\tstop ${n + 1}\n`);
  write("net/city/road.csv.gz", gzipSync(`${roads.join("")}depot\tstop 1498\n`));
  code.useInstalledServer();
  code.configure({
    "files.autoSave": "afterDelay",
    "whydl.facts": { "andersen.dl": HMMER ?? "." },
  });
  await code.start(folder);
  page = code.page;
});

after(() => code.dispose());

function write(name, text) {
  fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
  fs.writeFileSync(path.join(folder, name), text);
}

async function only(name) {
  await code.command("View: Close All Editor Groups");
  return code.open(name);
}

const box = () => page.locator(".quick-input-widget input:visible");
const choices = () => page.locator(".quick-input-list .monaco-list-row:visible");
const relation = (text) =>
  page.locator('.pane:has([aria-label^="Relations"]) .monaco-list-row', { hasText: text }).first();

test("goes from an empty file to an explanation, without a query", async () => {
  const editor = await only("new.dl");
  await code.status.filter({ hasText: "ready" }).waitFor();
  await page.locator(".pane-header", { hasText: "Relations" }).click();
  await editor.click();
  await page.keyboard.type("edge(1, 2). edge(2, 3).\npath(X, Y) :- ed", { delay: 30 });
  await page.locator(".suggest-widget.visible .monaco-list-row", { hasText: "edge" }).waitFor();
  await code.screenshot("completion");
  await page.keyboard.insertText(`ge(X, Y).\n${STEP}`);
  await code.lens(editor, "path: 3 facts").waitFor();
  await relation(/path.*3 facts/).waitFor();
  await code.screenshots("no-query", () => code.hover(editor, "path(X, Z)", /path\(1, 3\)/));
  await code.clickLens(editor, "path: 3 facts");
  await code.shows(code.explanation, /Why\?\W+path\(1, 3\)/);
  await code.screenshots("rows");
  await code.follow(code.explanation, "Why?");
  await code.shows(code.explanation, /Why path\(1, 2\)\?/);
});

test("takes a question as typed, starts from the cursor, and remembers", async () => {
  const editor = await only("typed.dl");
  await code.lens(editor, "path: 3 facts").waitFor();
  await code.click(editor, "edge(Y, Z)");
  await code.command("whydl: Explain this fact");
  await until("the atom", async () => (await box().inputValue()) === "edge(Y, Z)");
  await page.keyboard.type("path(a, X)");
  await choices()
    .filter({ hasText: /^path\(a, x\)/ })
    .waitFor();
  await until("the question as typed, first", async () =>
    /^path\(a, X\)\s*as typed/.test(await choices().first().innerText()),
  );
  await code.screenshots("as-typed");
  await page.keyboard.press("Enter");
  await code.shows(code.explanation, /path\(a, X\) has 2 answers/);

  await code.click(editor, "edge(Y, Z)");
  await code.command("whydl: Show answers");
  await choices()
    .filter({ hasText: /path\(a, X\).*recently asked/ })
    .waitFor();
  await page.keyboard.type("path(X, Y), edge(Y, x)\n");
  await code.shows(code.explanation, /1 answer to path\(X, Y\), edge\(Y, x\)/);
});

test("offers the facts beside a program, lists its relations, and opens a packed row", async () => {
  const editor = await only("main.dl");
  await editor.locator(".squiggly-error").waitFor({ state: "attached" });
  await code.screenshots("facts-nearby", () => code.hover(editor, "lib/inputs", /has them all/));
  await code.click(editor, "lib/inputs");
  await code.codeAction("Attach the facts in net/city/");
  await relation(/road.*1,501 facts/).waitFor();
  await relation("city").click();
  await relation(/reached.*4 facts/).click();
  await code.shows(code.explanation, /4 answers to city.reached/);
  await code.screenshots("relations", () => code.hover(editor, "road(from", /A one-way street/));
  await code.hover(editor, "from, to)", /from: Place/);

  await code.click(code.explanation, '"stop 1498"');
  await page.keyboard.press("Control+Alt+Y");
  await code.shows(code.explanation, /road.csv.gz:1501/);
  await code.lens(code.explanation, "Proof graph").waitFor();
  await code.explanation.locator(".detected-link").first().waitFor();
  await code.follow(code.explanation, "road.csv.gz:1501");
  const rows = page.locator('.editor-instance .monaco-editor[data-uri^="whydl:/Rows"]');
  await code.shows(rows, /road\("depot", "stop 1498"\)\. +\/\/ row 1,501/);
  await page.locator(".statusbar-item", { hasText: "Ln 503, Col 1" }).waitFor();
  await code.screenshots("packed-rows");
});

test("brings pages and the graph back after a reload", async () => {
  const editor = await only("typed.dl");
  await code.clickLens(editor, "path: 3 facts");
  await code.clickLens(code.explanation, "Filter…");
  await box().fill("x");
  await code.shows(code.explanation, /2 with the filter x/);
  await page.keyboard.press("Enter");
  await code.click(code.explanation, "path(a, x)");
  await code.command("whydl: Show proof graph");
  const graph = () => page.frameLocator("iframe.webview.ready").frameLocator("#active-frame");
  await graph().locator(".node", { hasText: "edge(b, x)" }).waitFor();
  await code.click(editor, "edge(a, b)");

  await code.command("Developer: Reload Window");
  await page.waitForEvent("load");
  await graph().locator(".node", { hasText: "edge(b, x)" }).waitFor();
  await code.screenshot("reloaded");
  assert.match(await editor.getAttribute("class"), /\bfocused\b/);
  await page.locator(".tab", { hasText: "Answers to path" }).click();
  await code.shows(code.explanation, /2 with the filter x/);
});

test(
  "finds one of hmmer's answers by part of a value",
  async () => {
    write("andersen.dl", fs.readFileSync(path.join(SCENARIOS, "andersen", "andersen.dl")));
    const editor = await only("andersen.dl");
    await code.clickLens(editor, "710,361 answers");
    await code.clickLens(code.explanation, "Jump…");
    await box().fill("500,000");
    await page.keyboard.press("Enter");
    await page.locator(".statusbar-item", { hasText: "Ln 1002, Col 1" }).waitFor();
    await page.keyboard.press("Control+Home");
    await code.shows(code.explanation, /these are 499,001 to 500,000/);
    await code.clickLens(code.explanation, "Filter…");
    await box().pressSequentially("parse_comment_alloca_s");
    await code.shows(code.explanation, /with the filter parse_comment_alloca_s[^]*Why\?/);
    await code.screenshots("hmmer-filter");
    await page.keyboard.press("Enter");

    await code.click(editor, "points-to analysis");
    await code.command("whydl: Explain this fact");
    await choices()
      .filter({ hasText: /^pointsTo/ })
      .first()
      .waitFor();
    await box().pressSequentially("parse_comment_alloca_s");
    await choices()
      .filter({ hasText: /^\s*parse_comment_alloca_s.*facts found/ })
      .waitFor();
    await code.screenshots("hmmer-search");
    await code.pick(/^pointsTo\(.*parse_comment_alloca_s/);
    await code.shows(code.explanation, /Why pointsTo\(.*parse_comment_alloca_s/);
  },
  withoutHmmer,
);
