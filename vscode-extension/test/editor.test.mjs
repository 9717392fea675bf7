// The packaged extension in real VS Code, as a new user meets it. The tests share one window.

import assert from "node:assert/strict";
import * as fs from "node:fs";
import * as path from "node:path";
import { after, before } from "node:test";
import { ROOT, testsOf, until, VSCode, WINDOW } from "./vscode.mjs";

const BOB = 'mayRead("bob", "salaries.xlsx")';
const DANA = 'mayRead("dana", "roadmap.md")';
const HOSTILE =
  "<img src=x onerror=alert(1)> `[x](command:workbench.action.closeWindow)` <img> 100%41";

let code, page, folder;
const test = testsOf(() => code);

before(async () => {
  code = new VSCode();
  folder = path.join(code.home, "mes données", "examples");
  // One test creates the workspace's only whydl.toml.
  const filter = (file) => path.basename(file) !== "whydl.toml";
  fs.cpSync(path.join(ROOT, "examples"), folder, { recursive: true, filter });
  // The workspace tries to choose the executable, which must have no effect.
  write(".vscode/settings.json", JSON.stringify({ "whydl.serverPath": "/bin/false" }));
  write(
    "chain.dl",
    '.input edge(filename="edge.txt")\npath(X, Y) :- edge(X, Y).\n?- path(X, Y).\n',
  );
  write("other data/edge.txt", "1\t2\n2\t3\n3\t4\n");
  const steps = Array.from({ length: 60 }, (_, n) => `step(${n}, ${n + 1}).`).join(" ");
  const rules = "at(0, S) :- start(S).\nat(Y, S) :- at(X, S), step(X, Y).";
  write("long.dl", `?- at(60, S).\nstart("${HOSTILE}").\n${rules}\n${steps}\n`);
  await code.start(folder);
  page = code.page;
});

after(() => code.dispose());

function write(name, text) {
  fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
  fs.writeFileSync(path.join(folder, name), text);
}

/** Starts from one editor, with this file in it. */
async function only(name) {
  await code.command("View: Close All Editor Groups");
  return code.open(name);
}

function webview() {
  return page.frameLocator("iframe.webview.ready").frameLocator("#active-frame");
}

async function showsText(locator, text) {
  await locator.filter({ hasText: text }).first().waitFor();
}

test("installs its own server on first use, with progress", async () => {
  await code.open("points-to.dl");
  await showsText(page.locator(".notification-toast"), "Setting up whydl");
  await code.screenshot("installing");
  await code.status.filter({ hasText: "ready" }).waitFor({ timeout: 300_000 });
  await code.command("View: Toggle Primary Side Bar Visibility");
});

test("marks recursive and non-linear rules", async () => {
  const editor = await only("points-to.dl");
  await editor.locator(".squiggly-info").first().waitFor({ state: "attached" });
  await code.lens(editor, /^\d+ answers$/).waitFor();
  await page.keyboard.press("Control+Shift+M");
  const problems = page.locator(".markers-panel .monaco-list-row");
  await showsText(problems, "recursive-rule");
  await showsText(problems, "non-linear-rule");
  await code.command("View: Toggle Panel Visibility");
  await code.screenshots("marks", () => code.hover(editor, "pointsTo(cell, t)", /non-linear rule/));

  const hover = await code.hover(editor, "pointsTo(a, cell)", /Show facts/);
  await hover.locator("a", { hasText: "recursive-rule" }).click();
  const heading = webview().locator("#query-classes");
  await until("the manual's section", async () => (await heading.boundingBox()).y < WINDOW.height);
  await code.screenshot("manual");
});

test("hovers an answer, and follows its Why? link", async () => {
  const editor = await only("access.dl");
  await code.lens(editor, "Why not?").waitFor();
  const hover = () => code.hover(editor, BOB, /2 supports, and there are no others/, 12);
  assert.match(await (await hover()).innerText(), /member\("bob", "oncall"\)/);
  await page.setViewportSize({ width: 1040, height: 720 });
  await code.screenshots("hover", hover);
  await page.setViewportSize(WINDOW);

  await code.screenshots("hover-answers", () => code.hover(editor, ".output", /\d+ answers/));
  const answers = await code.hover(editor, ".output", /\d+ answers/);
  await answers.locator("a", { hasText: "Why?" }).first().click();
  await code.shows(code.explanation, /Why mayRead\("ann", /);
});

test("lists the answers, and explains one of them with the key", async () => {
  const editor = await only("access.dl");
  await code.clickLens(editor, /^\d+ answers$/);
  await code.shows(code.explanation, /\d+ answers to mayRead/);
  await code.screenshots("answers");
  await code.click(code.explanation, 'mayRead("carl", "roadmap.md")');
  await page.keyboard.press("Control+Alt+Y");
  await code.shows(code.explanation, /Why mayRead\("carl", "roadmap.md"\)\?/);
});

test("Explain this fact asks for a fact, and completes it from the answers", async () => {
  const editor = await only("access.dl");
  await code.click(editor, "Who may read");
  await code.command("whydl: Explain this fact");
  const rows = page.locator(".quick-input-list .monaco-list-row");
  await showsText(rows, 'mayRead("ann"');
  await page.keyboard.type('mayRead("bob", "');
  await until("only bob's answers", async () => !/"ann"/.test(`${await rows.allInnerTexts()}`));
  await page.mouse.move(600, 600);
  await code.screenshots("explain-this-fact");
  await code.pick('mayRead("bob", "roadmap.md")');
  await code.shows(code.explanation, /Why mayRead\("bob", "roadmap.md"\)\?/);
});

test("runs Why?, follows a link to a fact, and follows an edit of that fact", async () => {
  const editor = await only("access.dl");
  await code.lens(editor, "Why not?").waitFor();
  await code.click(editor, BOB);
  await code.focusCodeAction("Why?");
  await code.screenshots("code-action");
  await page.keyboard.press("Enter");
  await code.shows(code.explanation, /2 supports, and there are no others/);
  await code.lens(code.explanation, "Proof graph").waitFor();
  assert.equal(await page.locator(".editor-group-container").count(), 2);
  await code.screenshots("why");

  await code.explanation.locator(".detected-link").first().waitFor();
  await page.keyboard.down("Control");
  await page.mouse.click(...(await code.pointAt(code.explanation, "facts/member.facts:3")));
  await page.keyboard.up("Control");
  const facts = code.editor("member.facts");
  await code.shows(facts, /oncall/);
  await showsText(page.locator(".statusbar-item"), "Ln 3, Col 1");
  await code.screenshots("link");

  await page.keyboard.press("End");
  await page.keyboard.type("-before");
  const text = await code.shows(code.explanation, /1 support, and there are no others/);
  assert.doesNotMatch(text, /oncall/);
  await code.screenshots("edited");
  await code.command("File: Revert File");
  await code.shows(code.explanation, /2 supports, and there are no others/);
});

test("opens the proof graph, steps between supports and opens a fact's line", async () => {
  const editor = await only("access.dl");
  await code.clickLens(editor, "Why?");
  await code.clickLens(code.explanation, "Proof graph");
  await showsText(webview().locator("#position"), "Support 1 of 2");
  await showsText(webview().locator(".node.shared"), 'holds("finance", "salaries.xlsx")');
  await showsText(webview().locator(".node.condition"), '!suspended("bob")');

  await webview().locator("#next").click();
  await showsText(webview().locator("#position"), "Support 2 of 2");
  await showsText(webview().locator(".node.changed"), 'holds("backups", "finance")');
  await showsText(webview().locator("#lost"), 'member("bob", "oncall")');
  await code.screenshots("proof-graph");
  const scene = webview().locator("#canvas > g");
  const fitted = await scene.getAttribute("transform");
  await webview().locator("#smaller").click();
  const zoomed = await scene.getAttribute("transform");
  assert.notEqual(zoomed, fitted);
  const { x, y } = await webview().locator("#canvas").boundingBox();
  await page.mouse.move(x + 10, y + 10);
  await page.mouse.down();
  await page.mouse.move(x + 30, y + 20, { steps: 3 });
  await page.mouse.up();
  await until("a pan", async () => (await scene.getAttribute("transform")) !== zoomed);
  await webview().locator(".node.input", { hasText: "backups" }).first().click();
  await code.shows(page.locator('.monaco-editor[data-uri$=".facts"]'), /backups/);
});

test("answers What would remove this? and Why not?", async () => {
  const editor = await only("access.dl");
  await code.lens(editor, "Why not?").waitFor();
  await code.click(editor, BOB);
  await code.codeAction("What would remove this?");
  await code.shows(code.explanation, /Removing 1 fact ends it[^]*holds\("finance"/);
  await code.screenshots("cut");

  await code.screenshots("hover-why-not", () => code.hover(editor, DANA, /does not hold/, 12));
  await code.clickLens(editor, "Why not?");
  await code.shows(code.explanation, /Why not mayRead\("dana"[^]*letter case/);
  await code.screenshots("why-not");
});

test("switches the class of tree, and checks a selection", async () => {
  const editor = await only("points-to.dl");
  await code.clickLens(editor, "Why?");
  await code.clickLens(code.explanation, "Smallest first");
  await code.shows(code.explanation, /smallest first/);
  await code.clickLens(code.explanation, "Trees: unambiguous");
  await code.pick("minimal-depth");
  await code.shows(code.explanation, /minimal-depth proof trees/);

  await code.click(code.explanation, 'addressOf("p", "secret").', 0);
  await page.keyboard.press("Shift+End");
  await page.keyboard.press("Control+.");
  await code.pick("Is this a support of");
  await code.shows(code.explanation, /No: the set does not derive/);
});

test("keeps the last results while there are errors, and comments in each dialect", async () => {
  const editor = await only("dependencies.dl");
  await code.clickLens(editor, "2 answers");
  await code.shows(code.explanation, /2 answers to exposed/);
  await code.click(editor, "application(blog).", 0);
  await page.keyboard.type("oops ");
  await code.shows(code.explanation, /out of date/);
  await showsText(code.status, "out of date");
  await code.lens(editor, "out of date").waitFor();
  await code.screenshots("out-of-date");
  await page.keyboard.press("Control+/");
  await code.shows(editor, /^% oops application/m);
  await showsText(code.status, "ready");
  await code.command("File: Revert File");

  const souffle = await only("access.dl");
  await showsText(page.locator(".statusbar-item"), "Datalog (Soufflé)");
  await code.click(souffle, ".decl member");
  await page.keyboard.press("Control+/");
  await code.shows(souffle, /^\/\/ \.decl member/m);
  await code.command("File: Revert File");
});

test("attaches other facts, and remembers them", async () => {
  const editor = await only("chain.dl");
  await editor.locator(".squiggly-error").waitFor({ state: "attached" });
  await code.command("whydl: Attach facts");
  await code.pick("A folder");
  await code.pick("other data");
  const place = page.locator(".quick-input-widget input");
  await until("the folder", async () => /other data.$/.test(await place.inputValue()));
  await page.locator(".quick-input-action .monaco-button", { hasText: "Attach" }).click();
  await code.lens(editor, "3 answers").waitFor();
  await showsText(code.status, "other data");
  const settings = JSON.parse(fs.readFileSync(path.join(folder, ".vscode/settings.json"), "utf8"));
  assert.deepEqual(settings["whydl.facts"], { "chain.dl": "other data" });

  await code.clickLens(editor, "3 answers");
  await code.shows(code.explanation, /3 answers/);
  await code.click(editor, "edge");
  await code.click(await code.open("edge.txt"), "1");
  await page.keyboard.press("Control+Shift+K");
  await code.shows(code.explanation, /2 answers/);
  await code.command("File: Revert File");
});

test("folds a large proof, and keeps values as text", async () => {
  const editor = await only("long.dl");
  const hover = await code.hover(editor, "at(60", /from at\(59/, 4);
  assert.match(await hover.innerText(), /closeWindow\)` <img> 100%41/);
  assert.equal(await hover.locator('img, a[data-href*="closeWindow)"]').count(), 0);
  await hover.locator("a", { hasText: "Why?" }).click();
  await code.shows(code.explanation, /100%41"\)\?[^]*1 support/);

  await code.clickLens(code.explanation, "Proof graph");
  await showsText(webview().locator("#fact"), "<img> 100%41");
  const nodes = webview().locator(".node");
  const folded = await until("the graph", () => nodes.count());
  assert.ok(folded < 40, `${folded} nodes`);
  assert.equal(await webview().locator("img").count(), 0);
  await code.screenshots("large-proof");
  await webview().locator("#unfold").click();
  await until("more nodes", async () => (await nodes.count()) > folded);
});

test("creates whydl.toml from a quick fix, and asks before it loads functors", async () => {
  const rules = ".functor twice(n: number): number\n.decl p(n: number)\np(@twice(2)).\n.output p\n";
  write("built.dl", `${rules}#ifndef METRIC\n#error "no units"\n#endif\n`);
  write("code.py", "def twice(n):\n    return 2 * n\n");
  let editor = await only("built.dl");
  await editor.locator(".squiggly-error").waitFor({ state: "attached" });
  await code.click(editor, "#error");
  await code.codeAction("Create whydl.toml with the macro METRIC");
  await showsText(code.status, "not evaluated");
  await code.lens(editor, "Cannot be evaluated").waitFor();

  const project = await code.open("whydl.toml");
  await code.click(project, "macros");
  await page.keyboard.press("Control+End");
  await page.keyboard.insertText('functors = ["code.py"]');
  const prompt = page.locator(".notification-toast", { hasText: "Load the functors in code.py?" });
  await prompt.waitFor();
  await code.screenshot("functors-prompt");
  await prompt.locator(".monaco-button", { hasText: /^Load$/ }).click();
  await code.command("File: Save All");
  editor = await code.open("built.dl");
  await code.lens(editor, "1 answer").waitFor();
});

test("restarts the server, and opens the walkthrough's example", async () => {
  const editor = await only("access.dl");
  await code.clickLens(editor, "Why?");
  await code.shows(code.explanation, /2 supports/);
  await code.command("whydl: Restart server");
  await until("a second start", () => code.log().match(/Starting .* lsp/g).length === 2);
  await showsText(code.status, "ready");
  await code.hover(code.explanation, 'belongs("bob", "admins")', /1 support/);

  await code.command("View: Close All Editor Groups");
  await code.command("Welcome: Open Walkthrough...");
  await code.pick("Get started with whydl");
  await page.locator(".getting-started-step .monaco-button", { hasText: "example" }).click();
  const example = page.locator('.monaco-editor[data-uri^="untitled:"]');
  await code.lens(example, "3 answers").waitFor();
  await code.screenshots("walkthrough");
});

test("evaluates nothing in an untrusted workspace", async () => {
  await code.stop();
  // The server is installed by now, so this matters only to the next test.
  code.configure({ "whydl.pythonPath": path.join(code.home, "no-such-python") });
  await code.start(folder, { trusted: false });
  page = code.page;
  const editor = await code.open("points-to.dl");
  await editor.locator(".squiggly-info").first().waitFor({ state: "attached" });
  await showsText(code.status, "not evaluated");
  await code.hover(editor, 'pointsTo("out"', /the workspace is not trusted/);
  assert.equal(await editor.locator(".codelens-decoration a").count(), 0);
  await code.screenshot("untrusted");
});

test("says why, and what to do, when there is no usable Python", async () => {
  fs.rmSync(path.join(code.home, "data/User/globalStorage/whydl.whydl"), { recursive: true });
  await code.command("whydl: Restart server");
  const messages = page.locator(".notification-toast", { hasText: "whydl" });
  await showsText(messages, /needs Python 3.11 or later.*whydl.pythonPath/);
  assert.equal(await messages.count(), 1);
  await showsText(code.status, "not running");
  await code.screenshot("no-python");
});
