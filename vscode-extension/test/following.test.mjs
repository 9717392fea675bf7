// What is on screen stays true in real VS Code, and repairs are applied. The tests share one window.

import assert from "node:assert/strict";
import * as fs from "node:fs";
import * as path from "node:path";
import { after, before } from "node:test";
import { testsOf, until, VSCode } from "./vscode.mjs";

const REACH = `?- path(1, 3).
path(X, Y) :- edge(X, Y).
path(X, Z) :- path(X, Y), edge(Y, Z).
`;
const DOOR = `//?- enters("bo").
.decl guest, barred, enters(name: symbol)
.input guest, barred
enters(n) :- guest(n), !barred(n).
.functor luck(n: symbol): number
.decl lucky(name: symbol)
lucky(n) :- guest(n), @luck(n) > 0.
`;
const FILES = {
  "reach.dl": REACH,
  "edge.csv": "1,2\n2,3\n1,3\n",
  "door.dl": DOOR,
  "guest.facts": "al\n",
  "barred.facts": "cy\nbo\n",
  "README.md": "Notes\n",
  "other/all.project": '#include "sizes.dl"\n.output size\n',
  "other/sizes.dl": ".decl size(n: number)\n.input size\n",
  "other/data/size.facts": "1\n2\n",
};

let code, page, folder;
const test = testsOf(() => code);

before(async () => {
  code = new VSCode();
  folder = path.join(code.home, "work");
  fs.mkdirSync(path.join(folder, "other", "data"), { recursive: true });
  Object.entries(FILES).forEach(([name, text]) => write(name, text));
  code.useInstalledServer();
  await code.start(folder);
  page = code.page;
});

after(() => code.dispose());

function write(name, text) {
  fs.writeFileSync(path.join(folder, name), text);
}

const read = (name) => fs.readFileSync(path.join(folder, name), "utf8");
const file = (name) => page.locator(".explorer-folders-view .monaco-list-row", { hasText: name });
const tab = (text) => page.locator(".tab", { hasText: text });
const toast = (text) => page.locator(".notification-toast", { hasText: text });
const graphSays = (text) => code.webview.locator("#summary", { hasText: text }).waitFor();

const allSaved = () => page.locator(".tab.dirty").first().waitFor({ state: "detached" });

async function closeAll() {
  await allSaved();
  await code.command("View: Close All Editor Groups");
}

/** A single click, which opens a tab that the next file replaces. */
async function preview(name) {
  await file(name).click();
  await code.editor(name).locator(".view-line").first().waitFor();
  return code.editor(name);
}

test("a graph keeps its program alive once a fact file has taken its tab", async () => {
  await code.click(await preview("reach.dl"), "path(1, 3)");
  await code.command("whydl: Show proof graph");
  await graphSays("2 supports");
  await code.webview.locator(".node.input", { hasText: "edge(1, 3)" }).click();
  await tab("reach.dl").waitFor({ state: "detached" });
  await code.click(code.editor("edge.csv"), "1,3");
  await page.keyboard.press("Control+Shift+K");
  await graphSays("1 support");
  await code.webview.locator(".node.input", { hasText: "edge(2, 3)" }).waitFor();
  await code.command("File: Revert File");
});

test("pages and the graph follow after a restart and a crash, which is reported", async () => {
  await code.clickLens(await preview("reach.dl"), "Why?");
  await code.clickLens(code.explanation, "Trees: unambiguous");
  await code.pick("any");
  await code.lens(code.explanation, "Trees: any").waitFor();
  await code.click(code.explanation, "path(1, 3)");
  await page.keyboard.press("Shift+F10");
  await code.menu("Show proof graph");
  await graphSays("any proof trees");
  await tab("Why path").click();
  await code.status.click();
  await code.pick("Restart server");
  await until("a second start", () => code.log().match(/Starting .* lsp/g).length === 2);
  write("edge.csv", "1,2\n2,3\n");
  await code.shows(code.explanation, /^\/\/ Why path[^]*1 support/);
  await code.lens(code.explanation, "Trees: any").waitFor();

  code.crashServer();
  await toast("crashed, and was started again").waitFor();
  write("edge.csv", "1,2\n");
  await code.shows(code.explanation, /^\/\/ (?!⚠)[^]*does not hold/);
  await code.screenshot("after-a-crash");
  await tab("Proof of").click();
  await graphSays("does not hold");
});

test("pages and the graph are marked while no server runs", async () => {
  code.useInstalledServer("no-such-server");
  await graphSays("out of date: the server is not running");
  await tab("Why path").click();
  await code.shows(code.explanation, /^\/\/ ⚠ .*out of date: the server is not running/);
  await code.screenshot("no-server");
  code.useInstalledServer();
  await code.shows(code.explanation, /^\/\/ (?!⚠)/);
  await code.command("Notifications: Clear All Notifications");
});

test("a page and the graph follow the example into a file, and through a rename", async () => {
  await closeAll();
  await code.command("Welcome: Open Walkthrough...");
  await code.pick("Get started with whydl");
  await page.locator(".getting-started-step .monaco-button", { hasText: "example" }).click();
  const example = page.locator('.editor-instance .monaco-editor[data-uri^="untitled:"]');
  await code.lens(example, "Why not?").waitFor();
  await code.clickLens(example, "Why?");
  await code.lens(code.explanation, "Proof graph").waitFor();
  assert.equal(await page.locator(".editor-group-container").count(), 2);
  await code.screenshot("walkthrough-page");
  await code.clickLens(code.explanation, "Proof graph");
  await graphSays("2 supports");

  await code.click(example, "train(rome");
  await page.keyboard.press("Control+S");
  const name = page.locator(".quick-input-widget input:visible");
  await until("the proposed name", async () => (await name.inputValue()).endsWith(".dl"));
  await name.fill(path.join(folder, "trains.dl"));
  await page.keyboard.press("Enter");
  await code.click(code.editor("trains.dl"), "train(lyon");
  await page.keyboard.press("Control+Shift+K");
  await graphSays("1 support");
  await page.keyboard.press("Control+S");
  await allSaved();

  await file("trains.dl").click();
  await page.keyboard.press("F2");
  await page.locator(".explorer-folders-view input").fill("rails.dl");
  await page.keyboard.press("Enter");
  await code.click(code.editor("rails.dl"), "train(rome", 0);
  await page.keyboard.insertText("train(paris, milan). ");
  await graphSays("2 supports");
  await page.keyboard.press("Control+S");
  await tab("Why reach").click();
  await code.shows(code.explanation, /^\/\/ Why[^]*train\(paris, milan\)\..*rails\.dl:/);
  assert.deepEqual(
    code.console.filter((line) => /completionEvent/.test(line)),
    [],
  );
});

async function undoRepair() {
  await page.keyboard.press("Control+Z");
  await allSaved();
}

async function assertRepairedUnsaved() {
  await until("two unsaved files", async () => (await page.locator(".tab.dirty").count()) === 2);
  await page.locator(".editor-group-container.active .tab.active.dirty").waitFor();
  assert.deepEqual([read("guest.facts"), read("barred.facts")], ["al\n", "cy\nbo\n"]);
}

test("a repair of closed files is applied from its page or its query, and undone in one", async () => {
  await closeAll();
  await code.clickLens(await preview("door.dl"), "Why not?");
  await code.lens(code.explanation, "Apply").waitFor();
  await code.screenshot("repair-offered");
  await code.clickLens(code.explanation, "Apply");
  await assertRepairedUnsaved();
  await code.shows(code.explanation, /holds\./);
  await code.screenshot("repair-applied");
  await undoRepair();
  await code.shows(code.explanation, /does not hold/);

  await code.click(code.explanation, "Why not enters");
  await page.keyboard.press("Control+.");
  await code.pick('Add guest("bo")');
  await assertRepairedUnsaved();
  await undoRepair();

  await closeAll();
  await code.click(await preview("door.dl"), 'enters("bo")');
  await code.codeAction('Add guest("bo")');
  await assertRepairedUnsaved();
  await undoRepair();
});

test("the view of relations works beside a README, and says why one has no size", async () => {
  await closeAll();
  await preview("door.dl");
  const pane = page.locator('.pane:has([aria-label^="Relations"])');
  await pane.locator(".pane-header").click();
  await pane.locator(".monaco-list-row", { hasText: /lucky.*cannot be evaluated.*luck/ }).waitFor();
  await preview("README.md");
  write("guest.facts", "al\nzed\n");
  await pane.locator(".monaco-list-row", { hasText: /guest.*2 facts/ }).hover();
  await pane.locator('[aria-label^="Search the facts"]').click();
  await page.locator(".quick-input-widget input:visible").fill("zed");
  await code.pick('guest("zed")');
  await code.shows(code.explanation, /Why guest\("zed"\)/);
  await code.screenshot("relations-beside-a-readme");
});

test("a main file with another suffix is a program, and has its quick fix", async () => {
  const editor = await code.open("all.project");
  await page.locator(".statusbar-item", { hasText: "Datalog (Soufflé)" }).waitFor();
  await code.click(editor, "sizes.dl");
  await code.codeAction("Attach the facts in other/data/");
  await code.lens(editor, "2 answers").waitFor();
});

test("Enter after a complete name starts a new line", async () => {
  const editor = await preview("door.dl");
  await code.click(editor, "lucky(n)");
  await page.keyboard.press("Control+End");
  await page.keyboard.insertText(".output gu");
  // The list must open by itself, since one that the user has asked for always takes Enter.
  await until("a suggestion", async () => {
    await page.keyboard.press("Backspace");
    await page.keyboard.type("u");
    const row = page.locator(".suggest-widget.visible .monaco-list-row", { hasText: "guest" });
    return row.waitFor({ timeout: 3000 }).then(() => true);
  });
  await page.keyboard.type("est\n// end", { delay: 50 });
  await code.shows(editor, /\.output guest\n\/\/ end/);
});
