// Real VS Code for the tests: code-server with the packaged extension, driven in Chromium.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import * as os from "node:os";
import * as path from "node:path";
import { test } from "node:test";
import { chromium } from "playwright-core";

export const ROOT = path.resolve(import.meta.dirname, "../..");
const SCREENSHOTS = path.join(ROOT, "build", "screenshots");
const ENTRY = path.join(process.env.CODE_SERVER, "node_modules/code-server/out/node/entry.js");
export const WINDOW = { width: 1560, height: 800 };
const PATIENCE_SECONDS = 45;

const SETTINGS = {
  "window.autoDetectColorScheme": true,
  "workbench.preferredDarkColorTheme": "Default Dark Modern",
  "workbench.preferredLightColorTheme": "Default Light Modern",
  "workbench.activityBar.location": "hidden",
  "workbench.startupEditor": "none",
  "workbench.tips.enabled": false,
  "workbench.welcomePage.walkthroughs.openOnInstall": false,
  "workbench.layoutControl.enabled": false,
  "workbench.editor.empty.hint": "hidden",
  "window.commandCenter": false,
  "extensions.autoCheckUpdates": false,
  "extensions.autoUpdate": false,
  "extensions.ignoreRecommendations": true,
  "chat.commandCenter.enabled": false,
  "git.enabled": false,
  "files.autoSave": "off",
  "breadcrumbs.enabled": false,
  "editor.minimap.enabled": false,
  "editor.cursorBlinking": "solid",
  "editor.fontFamily": "DejaVu Sans Mono, monospace",
  "editor.fontSize": 12.5,
  "security.workspace.trust.startupPrompt": "never",
};

const folders = () => process.env.PATH.split(path.delimiter);

export function onPath(name) {
  return folders()
    .map((folder) => path.join(folder, name))
    .find((file) => fs.existsSync(file));
}

/** Waits until `check` gives something true without throwing, and returns that. */
export async function until(what, check, seconds = PATIENCE_SECONDS) {
  const deadline = Date.now() + seconds * 1000;
  for (;;) {
    let cause;
    try {
      const result = await check();
      if (result) {
        return result;
      }
    } catch (error) {
      cause = error;
    }
    if (Date.now() > deadline) {
      throw new Error(`Timed out waiting for ${what}`, { cause });
    }
    await new Promise((resolve) => setTimeout(resolve, 150));
  }
}

/** A `test` that takes a screenshot if it fails. `window` gives the file's VS Code, once started. */
export function testsOf(window) {
  return (name, body, skip = false) =>
    test(name, { skip }, async () => {
      try {
        await body();
      } catch (error) {
        await window().screenshot(`failed-${name.replace(/\W+/g, "-")}`);
        throw error;
      }
    });
}

export class VSCode {
  /** A fresh profile with the extension, and a PATH that has Python but no `whydl`. */
  constructor() {
    this.home = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "whydl-vscode-")));
    const bin = path.join(this.home, "bin");
    fs.mkdirSync(bin);
    const base = "import os, sys; print(os.path.realpath(sys.executable), end='')";
    const python = execFileSync(process.env.PYTHON ?? "python3", ["-c", base]).toString();
    fs.symlinkSync(python, path.join(bin, "python3"));
    const others = folders().filter((folder) => !fs.existsSync(path.join(folder, "whydl")));
    this.env = {
      ...process.env,
      PATH: [bin, ...others].join(path.delimiter),
      EXTENSIONS_GALLERY: "{}",
      XDG_CONFIG_HOME: path.join(this.home, "config"),
      XDG_STATE_HOME: path.join(this.home, "state"),
      XDG_DATA_HOME: path.join(this.home, "share"),
    };
    this.profile = [
      ...["--user-data-dir", path.join(this.home, "data")],
      ...["--extensions-dir", path.join(this.home, "extensions")],
    ];
    this.settings = { ...SETTINGS };
    this.configure({});
    const vsix = path.join(ROOT, "dist", "whydl.vsix");
    execFileSync(process.execPath, [ENTRY, ...this.profile, "--install-extension", vsix], {
      env: this.env,
    });
  }

  configure(changes) {
    Object.assign(this.settings, changes);
    const file = path.join(this.home, "data", "User", "settings.json");
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, JSON.stringify(this.settings));
  }

  /** Saves installing a server. Only the machine's own settings may name one. */
  useInstalledServer(name = "whydl") {
    const file = path.join(this.home, "data", "Machine", "settings.json");
    const server = path.join(path.dirname(process.env.PYTHON), name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, JSON.stringify({ "whydl.serverPath": server }));
  }

  async start(folder, { trusted = true } = {}) {
    const flags = "--auth none --disable-telemetry --disable-update-check --disable-proxy";
    const args = [ENTRY, ...this.profile, "--bind-addr", "127.0.0.1:0", ...flags.split(" ")];
    this.server = spawn(process.execPath, trusted ? [...args, "--disable-workspace-trust"] : args, {
      env: this.env,
      stdio: ["ignore", "pipe", "ignore"],
    });
    let log = "";
    this.server.stdout.on("data", (chunk) => (log += chunk));
    const [, url] = await until("code-server", () => /listening on (http:\S+)/.exec(log));

    this.browser = await chromium.launch({
      executablePath: onPath("chromium"),
      args: [
        "--disable-gpu",
        "--disable-quic",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
      ],
    });
    this.page = await this.browser.newPage({ viewport: WINDOW });
    this.console = [];
    this.page.on("console", (message) => this.console.push(message.text()));
    this.page.setDefaultTimeout(PATIENCE_SECONDS * 1000);
    await this.page.goto(`${url}?folder=${encodeURIComponent(folder)}`);
    await this.page.locator(".explorer-folders-view .monaco-list-row").first().waitFor();
  }

  async stop() {
    await this.browser?.close();
    if (this.server?.exitCode === null) {
      const exit = once(this.server, "exit");
      this.server.kill();
      await exit;
    }
    this.browser = this.server = undefined;
  }

  async dispose() {
    await this.stop();
    fs.rmSync(this.home, { recursive: true, force: true, maxRetries: 5 });
  }

  /** What the extension has logged. */
  log() {
    const folder = path.join(this.home, "data", "logs");
    const files = fs
      .readdirSync(folder, { recursive: true })
      .filter((f) => f.endsWith("whydl.log"));
    return files.map((file) => fs.readFileSync(path.join(folder, file), "utf8")).join("");
  }

  /** Ends the language server that this VS Code has started, as a crash would. */
  crashServer() {
    const rows = execFileSync("ps", ["-eo", "pid=,ppid=,args="]).toString().trim().split("\n");
    const all = rows.map((row) => /(\d+) +(\d+) (.*)/.exec(row).slice(1));
    const below = (parent) =>
      all.filter((each) => each[1] === parent).flatMap((each) => [each, ...below(each[0])]);
    const [pid] = below(`${this.server.pid}`).find(([, , command]) => / lsp\b/.test(command));
    process.kill(Number(pid), "SIGKILL");
  }

  /** The proof graph, or another webview. */
  get webview() {
    return this.page.frameLocator("iframe.webview.ready").frameLocator("#active-frame");
  }

  /** Chooses the row of the open quick pick that holds `text`. */
  async pick(text, options) {
    // A pointer that rests where the box opens brings up a tooltip, which covers the rows.
    await this.page.mouse.move(600, this.page.viewportSize().height - 40);
    const rows = this.page.locator(".quick-input-list .monaco-list-row:visible");
    await rows.filter({ hasText: text }).first().click(options);
  }

  /** Clicks an entry of the open context menu, which ignores a click that comes at once. */
  async menu(text) {
    const entry = this.page.locator(".monaco-menu .action-item", { hasText: text });
    await entry.click({ delay: 150 });
  }

  async quickOpen(typed, row) {
    await until(`${row} in the palette`, async () => {
      await this.page.keyboard.press("F1");
      await this.page.locator(".quick-input-widget input:visible").fill(typed, { timeout: 3000 });
      await this.pick(row, { timeout: 8000 });
      return true;
    });
  }

  command(title) {
    return this.quickOpen(`>${title}`, title);
  }

  async open(name) {
    await this.quickOpen(name, path.basename(name));
    const editor = this.editor(name);
    await editor.locator(".view-line").first().waitFor();
    return editor;
  }

  editor(name) {
    return this.page.locator(`.editor-instance .monaco-editor[data-uri$="${name}"]`);
  }

  /** The explanation or list of answers that is on show. */
  get explanation() {
    return this.page.locator('.editor-instance .monaco-editor[data-uri^="whydl:"]');
  }

  get status() {
    return this.page.locator(".statusbar-item", { hasText: "whydl:" });
  }

  /** The lines on show, in order. */
  textOf(editor) {
    return editor.locator(".view-lines > .view-line").evaluateAll((lines) =>
      lines
        .sort((a, b) => a.offsetTop - b.offsetTop)
        .map((line) => line.textContent.replaceAll("\u00a0", " "))
        .join("\n"),
    );
  }

  async shows(editor, pattern) {
    let text;
    await until(`${pattern}`, async () => pattern.test((text = await this.textOf(editor)))).catch(
      (error) => Promise.reject(new Error(`${error.message} in:\n${text}`)),
    );
    return text;
  }

  /** The point on the screen of the character `offset` into the first `text` on show. */
  pointAt(editor, text, offset = 1) {
    const find = (lines, [text, offset]) => {
      for (const line of lines.sort((a, b) => a.offsetTop - b.offsetTop)) {
        const start = line.textContent.replaceAll("\u00a0", " ").indexOf(text);
        let left = start + offset;
        const pieces = document.createTreeWalker(line, NodeFilter.SHOW_TEXT);
        while (start >= 0 && pieces.nextNode()) {
          if (left < pieces.currentNode.length) {
            const range = document.createRange();
            range.setStart(pieces.currentNode, left);
            range.setEnd(pieces.currentNode, left + 1);
            const box = range.getBoundingClientRect();
            // A line that was drawn anew since it was found has no box, and is looked for again.
            return box.height ? [box.x + 2, box.y + box.height / 2] : undefined;
          }
          left -= pieces.currentNode.length;
        }
      }
    };
    const lines = editor.locator(".view-lines > .view-line");
    return until(text, () => lines.evaluateAll(find, [text, offset]));
  }

  /** Puts the cursor there. */
  async click(editor, text, offset) {
    await this.leave();
    // Lines move when lenses appear, so a click can miss.
    await until(`the cursor on ${text}`, async () => {
      await this.page.mouse.click(...(await this.pointAt(editor, text, offset)));
      await this.page.waitForTimeout(200);
      const [x, y] = await this.pointAt(editor, text, offset);
      const cursor = await editor.locator(".cursor").first().boundingBox();
      const focused = /\bfocused\b/.test(await editor.getAttribute("class"));
      return focused && Math.abs(cursor.x - x) < 8 && cursor.y < y && y < cursor.y + cursor.height;
    });
  }

  async follow(editor, text, offset) {
    await this.leave();
    await this.page.keyboard.down("Control");
    await this.page.mouse.move(...(await this.pointAt(editor, text, offset)), { steps: 3 });
    await this.page.waitForTimeout(500);
    await this.page.mouse.down();
    await this.page.mouse.up();
    await this.page.keyboard.up("Control");
  }

  /** Hovers until the hover matches, as a user would while the server is still at work. */
  hover(editor, text, pattern, offset) {
    const hover = this.page.locator(".monaco-hover:visible").filter({ hasText: pattern });
    return until(`a hover with ${pattern}`, async () => {
      await this.leave();
      await this.page.mouse.move(...(await this.pointAt(editor, text, offset)), { steps: 2 });
      await hover.waitFor({ timeout: 3000 });
      return hover;
    });
  }

  async leave() {
    await until("the hover to go", async () => {
      await this.page.mouse.move(600, this.page.viewportSize().height - 8, { steps: 3 });
      await this.page.keyboard.press("Escape");
      return !(await this.page.locator(".monaco-editor .monaco-hover:visible").count());
    });
  }

  /** Opens the code actions at the cursor, and moves to the one with this title. */
  async focusCodeAction(title) {
    const row = this.page.locator(".action-widget .monaco-list-row.action", { hasText: title });
    await until(`the code action ${title}`, async () => {
      await this.page.keyboard.press("Control+.");
      await row.waitFor({ timeout: 3000 }).catch(async (error) => {
        await this.page.keyboard.press("Escape");
        throw error;
      });
      return true;
    });
    await until(`focus on ${title}`, async () => {
      const focused = /\bfocused\b/.test(await row.getAttribute("class"));
      return focused || (await this.page.keyboard.press("ArrowDown"));
    });
  }

  async codeAction(title) {
    await this.focusCodeAction(title);
    await this.page.keyboard.press("Enter");
  }

  lens(editor, title) {
    return editor.locator(".codelens-decoration a", { hasText: title }).first();
  }

  async clickLens(editor, title) {
    // Lenses move while their neighbours appear, and a locator's click would scroll the window.
    await this.leave();
    let before;
    const box = await until(`the lens ${title}`, async () => {
      const now = await this.lens(editor, title).boundingBox();
      const still = now && JSON.stringify(now) === before;
      before = JSON.stringify(now);
      return still && now;
    });
    await this.page.mouse.click(box.x + box.width / 2, box.y + box.height / 2);
  }

  /** Saves NAME-dark.png and NAME-light.png. `prepare` restores what a new theme dismisses. */
  async screenshots(name, prepare) {
    const isDark = () => this.page.locator(".monaco-workbench.vs-dark").count();
    for (const theme of (await isDark()) ? ["dark", "light"] : ["light", "dark"]) {
      await this.page.emulateMedia({ colorScheme: theme });
      await until(`the ${theme} theme`, async () => !!(await isDark()) === (theme === "dark"));
      await prepare?.();
      await this.page.waitForTimeout(600);
      await this.screenshot(`${name}-${theme}`);
    }
  }

  screenshot(name) {
    return this.page.screenshot({
      path: path.join(SCREENSHOTS, `${name}.png`),
      animations: "disabled",
    });
  }
}
