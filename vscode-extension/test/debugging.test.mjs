// Debugging in real VS Code: a rule's count, the uses of a row, and why an answer changed.

import * as fs from "node:fs";
import * as path from "node:path";
import { after, before } from "node:test";
import { ROOT, testsOf, until, VSCode } from "./vscode.mjs";

const DRY = `.decl auditor(user: symbol)
auditor(u) :- belongs(u, "Payroll"), !suspended(u).
`;

let code, page;
const test = testsOf(() => code);

before(async () => {
  code = new VSCode();
  const folder = path.join(code.home, "work");
  fs.cpSync(path.join(ROOT, "examples", "access-control"), folder, { recursive: true });
  fs.appendFileSync(path.join(folder, "access.dl"), `\n${DRY}`);
  code.useInstalledServer();
  await code.start(folder);
  page = code.page;
});

after(() => code.dispose());

/** Ctrl+click does nothing while a hint is being drawn anew, so it is tried until a page shows. */
function followTo(editor, text, pattern) {
  return until(`${pattern} after a click on ${text}`, async () => {
    await code.follow(editor, text);
    return until("the page", async () => pattern.test(await code.textOf(code.explanation)), 5);
  });
}

test("shows each rule's count, names the dry literal, and lists a rule's facts", async () => {
  const editor = await code.open("access.dl");
  await code.shows(editor, /!suspended\(u\)\.\W*15 facts[^]*dry at belongs\(u, "Payroll"\)/);
  await followTo(editor, "15 facts", /15 facts by the rule at access\.dl:29[^]*mayRead\("ann"/);
  await code.screenshots("rule-counts");
  await code.command("whydl: Profile the rules");
  await code.shows(code.explanation, /No facts: 1 rule\n0 facts +auditor.*\n(.*\n)?.*✗ belongs/);
  await code.screenshots("profile");
});

test("follows the uses of a row, and says why an edit changed an answer", async () => {
  await code.click(code.editor("access.dl"), "belongs(u, g) :-");
  const rows = await code.open("subgroup.facts");
  await code.click(rows, "interns");
  await code.codeAction("What is this used for?");
  await code.shows(code.explanation, /derive 1 fact\nbelongs\("bob", "engineering"\)[^]*are lost/);
  await code.screenshots("uses");

  await code.click(rows, "interns");
  await page.keyboard.press("Control+Shift+K");
  await code.shows(code.explanation, /does not hold/);
  await code.command("whydl: What changed?");
  await code.pick("The saved files");
  await code.shows(code.explanation, /- subgroup\("interns", "engineering"\)[^]*✗ mayRead\("bob"/);
  await code.screenshots("changes");
});

test("runs a failing case, shows its reason, and passes it once the rule is fixed", async () => {
  const file = path.join(code.home, "work", "access.dl");
  const rules = fs.readFileSync(file, "utf8");
  fs.writeFileSync(file, rules.replace("open(g, item), !suspended(u)", "open(g, item)"));
  await page.keyboard.press("Control+1");
  const editor = await code.open("suspended.test.dl");
  await editor.locator(".squiggly-error").waitFor({ state: "attached" });
  await editor.locator(".testing-run-glyph").click();
  await editor.locator(".test-error-content-widget .inner").click();
  const peek = page.locator(".test-output-peek");
  await code.shows(peek, /unwanted: mayRead\("eve", "wiki"\)[^]*Proof/);
  await code.screenshot("test-failure");
  await peek.getByText("Open the explanation").click();
  await code.shows(code.explanation, /Why mayRead\("eve", "wiki"\)/);

  fs.writeFileSync(file, rules);
  await code.command("Test: Run All Tests with Coverage");
  await code.command("Testing: Focus on Test Explorer View");
  await page.locator(".test-explorer .result-summary", { hasText: "2/2" }).waitFor();
  await code.click(editor, "#include");
  const covered = await code.open("access.dl");
  await code.command("Test: Toggle Inline Coverage");
  await covered.locator(".coverage-deco-hit").first().waitFor({ state: "attached" });
  await code.screenshot("test-coverage");
});
