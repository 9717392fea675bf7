// Reading long explanations in real VS Code, at its default font size. The tests share one window.

import assert from "node:assert/strict";
import * as fs from "node:fs";
import * as path from "node:path";
import { after, before } from "node:test";
import { testsOf, until, VSCode } from "./vscode.mjs";

const range = (length) => Array.from({ length }, (_, n) => n);
const place = (n) => `"<a/rather/long/path/to/module.bc>:function:%value${n}"`;

// A long run down to a choice of 14 sources, and a check with a wide proof at the top.
const FLOW = `//?- alarm(${place(40)}).
//?- tainted(v).
.decl source(v: symbol, kind: number)
.decl copy(from: symbol, to: symbol)
.decl part(n: number)
.decl guarded(v: symbol, by: number)
.decl kind(n: number)
.decl known(n: number)
.decl tainted(v: symbol)
.decl checked()
.decl alarm(v: symbol)
known(k) :- kind(k).
tainted(v) :- source(v, k), known(k).
tainted(to) :- tainted(from), copy(from, to).
checked() :- ${range(30).map((n) => `part(${n})`)}.
alarm(v) :-
  tainted(v), checked(),
  !guarded(v, _).
guarded("other", 1).
${range(14)
  .map((n) => `source(${place(0)}, ${n}). kind(${n}).`)
  .join("\n")}
${range(40)
  .map((n) => `copy(${place(n)}, ${place(n + 1)}).`)
  .join("\n")}
${range(30)
  .map((n) => `part(${n}).`)
  .join(" ")}
`;
const VISITS = `?- active(ann).
seen(D) :- visit(_, D).
active(D) :- seen(D), staff(D).
staff(ann). ${range(40)
  .map((n) => `visit("the visit with the number ${n}", ann).`)
  .join("\n")}
`;

let code, page;
const test = testsOf(() => code);

before(async () => {
  code = new VSCode();
  const folder = path.join(code.home, "work");
  code.useInstalledServer();
  for (const [name, text] of Object.entries({
    "flow.dl": FLOW,
    // The server keeps its searches, and the graph is to start with only ten supports.
    "fresh.dl": FLOW,
    "visits.dl": VISITS,
  })) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), text);
  }
  code.configure({ "editor.fontSize": 14 });
  await code.start(folder);
  page = code.page;
  await code.command("View: Toggle Primary Side Bar Visibility");
});

after(() => code.dispose());

/** Opens a program, and the page of its first query beside it. */
async function explain(name) {
  await code.command("View: Close All Editor Groups");
  const editor = await code.open(name);
  await code.clickLens(editor, "Why?");
  await code.lens(code.explanation, "Proof graph").waitFor();
  await code.explanation.locator(".detected-link").first().waitFor();
  return editor;
}

async function assertFits(hover) {
  const overflow = await hover
    .locator(".monaco-hover-content")
    .evaluate((box) => [box.scrollWidth - box.clientWidth, box.scrollHeight - box.clientHeight]);
  assert.deepEqual(overflow, [0, 0]);
}

async function isInside(inner, outer) {
  const [a, b] = [await inner.boundingBox(), await outer.boundingBox()];
  const within = (at, size) => a[at] >= b[at] && a[at] + a[size] <= b[at] + b[size];
  return within("x", "width") && within("y", "height");
}

async function scroll(notches) {
  await code.leave();
  const { x, y } = await code.explanation.boundingBox();
  await page.mouse.move(x + 20, y + 400);
  for (let n = 0; n < notches; n++) {
    await page.mouse.wheel(0, 60);
    await page.waitForTimeout(100);
  }
}

test("hovers fit beside a page without scrolling", async () => {
  const editor = await explain("flow.dl");
  const spine = () => code.hover(editor, "<a/rather", /steps by [^]*from tainted/);
  await assertFits(await spine());
  await code.screenshots("hover-spine", spine);
  await assertFits(await code.hover(editor, "alarm(", /steps by [^]*\.decl alarm/));
  await assertFits(await code.hover(editor, "tainted(v)", /41 answers[^]*linear query/));
  const visits = await explain("visits.dl");
  await assertFits(await code.hover(visits, "ann)", /10 supports[^]*number 9.*staff\(ann\)/));
});

test("a page's first screen says why, with its links and More supports in view", async () => {
  await explain("flow.dl");
  const explanation = code.explanation;
  await code.shows(explanation, /r1 +alarm[^]*steps by r\d from tainted[^]*source\(/);
  assert.ok(await isInside(explanation.locator(".detected-link").first(), explanation));
  assert.ok(await isInside(code.lens(explanation, "More supports"), explanation));
  await code.screenshots("brief-page");
  await code.hover(explanation, "r1 ", /alarm\(v\) :-\s+tainted\(v\), checked\(\)/, 0);
  await code.clickLens(explanation, "More supports");
  await code.shows(explanation, /14 supports, and there are no others/);
});

test("a negated atom with a wildcard offers Why not?", async () => {
  await explain("flow.dl");
  await code.click(code.explanation, "guarded(");
  await page.keyboard.press("Control+.");
  await page.locator(".quick-input-list .monaco-list-row", { hasText: "Why not?" }).waitFor();
  await page.keyboard.press("Escape");
  const hover = await code.hover(code.explanation, "guarded(", /has no answer/);
  await assertFits(hover);
  await hover.locator("a", { hasText: "Why not?" }).first().click();
  await code.shows(code.explanation, /Why not guarded\(/);
});

test("a fold opens in place, and a page has sticky scroll, folding and an outline", async () => {
  await explain("flow.dl");
  const explanation = code.explanation;
  const fold = await code.pointAt(explanation, "+   ├─ checked()", 0);
  await page.keyboard.down("Control");
  await page.mouse.click(...fold);
  await page.keyboard.up("Control");
  await code.shows(explanation, /├─ part\(3\)/);
  assert.equal((await code.pointAt(explanation, "├─ checked()"))[1], fold[1]);
  assert.equal(await page.locator(".tab").count(), 2);

  await scroll(6);
  await explanation.locator(".sticky-widget", { hasText: /Proof[^]*checked\(\)/ }).waitFor();
  await code.screenshot("sticky-scroll");
  await code.quickOpen("@checked", "checked()");
  await code.command("Fold Recursively");
  await code.shows(explanation, /├─ checked\(\).*\n.*├─ tainted/);
});

test("the graph opens readable, and a step shows the difference and keeps folds", async () => {
  await explain("fresh.dl");
  await code.clickLens(code.explanation, "Proof graph");
  const graph = page.frameLocator("iframe.webview.ready").frameLocator("#active-frame");
  const canvas = graph.locator("#canvas");
  const scale = () => graph.locator("#canvas > g").evaluate((scene) => scene.getCTM().a);
  const node = (text) => graph.locator(".node", { hasText: text }).first();
  await graph.locator("text.steps", { hasText: "40 steps from" }).waitFor();
  assert.ok((await scale()) >= 0.84);
  assert.match(await graph.locator("#position").innerText(), /1 of 10\+/);
  await code.screenshots("graph-run");

  await node("checked()").locator(".toggle").click();
  await node("part(29)").waitFor({ state: "attached" });
  assert.ok(await isInside(node("checked()"), canvas));
  for (let number = 2; number <= 12; number++) {
    await graph.locator("#next").click();
    await graph.locator("#position", { hasText: `Support ${number} of` }).waitFor();
    const gained = await graph.locator("#gained").innerText();
    const [kind] = /kind\(\d+\)/.exec(gained);
    assert.match(gained, new RegExp(`support ${number - 1}, it adds 2 facts`));
    await until(
      `${kind} in view`,
      () => isInside(graph.locator(".changed.input", { hasText: kind }), canvas),
      5,
    );
    assert.equal(await node("part(29)").count(), 1);
    assert.ok((await scale()) >= 0.84);
  }
  await code.screenshots("graph-difference");
});
