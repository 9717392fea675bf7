/** The cases of `whydl test` in the Testing view, with their explanations and coverage. */

import { spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs/promises";
import * as os from "node:os";
import * as path from "node:path";
import { createInterface } from "node:readline";
import * as vscode from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import { ask } from "./requests";

interface Case {
  path: string;
  program: string;
}

interface Failure {
  kind: "missing" | "unwanted" | "count" | "error";
  fact: string | null;
  message: string;
  explanation: string;
  file: string | null;
  line: number | null;
}

/** One line of `whydl test --json`. */
interface Result extends Case {
  passed: boolean;
  failures: Failure[];
  unlisted: Record<string, number>;
  seconds: number;
}

/** A case may have thousands of wrong rows. Those with an explanation are always shown. */
const MOST_MESSAGES = 20;
/** A checkout changes many files at once, and the cases are listed when it has ended. */
const QUIET_MILLISECONDS = 500;

export class Tests implements vscode.Disposable {
  private readonly controller = vscode.tests.createTestController("whydl", "whydl");
  private readonly watcher = vscode.workspace.createFileSystemWatcher("**/*");
  private readonly cases = new Map<string, Case>();
  private readonly covered = new WeakMap<vscode.FileCoverage, vscode.StatementCoverage[]>();
  /** The fact of each failure, by its message, of which a menu's command gets only a copy. */
  private readonly facts = new Map<string, string>();
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly client: () => Promise<LanguageClient | undefined>) {
    const { Run, Coverage } = vscode.TestRunProfileKind;
    this.controller.createRunProfile("Run", Run, this.run.bind(this), true);
    const profile = this.controller.createRunProfile(
      "Coverage",
      Coverage,
      this.run.bind(this),
      true,
    );
    profile.loadDetailedCoverage = (_, file) => Promise.resolve(this.covered.get(file) ?? []);
    this.controller.refreshHandler = async () => void (await this.list());
    this.watcher.onDidCreate(() => this.listSoon());
    this.watcher.onDidDelete(() => this.listSoon());
    this.watcher.onDidChange((uri) => uri.path.endsWith("/whydl.toml") && this.listSoon());
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.watcher.dispose();
    this.controller.dispose();
  }

  listSoon(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.list().catch(() => undefined), QUIET_MILLISECONDS);
  }

  /** Opens the page of a failure, with its links and folds. */
  async explain(
    client: LanguageClient,
    { test, message }: { test: vscode.TestItem; message: vscode.TestMessage },
  ): Promise<void> {
    const fact = this.facts.get(message.message as string);
    await ask(client, "whydl.why", { program: test.uri?.toString(), fact });
  }

  /** Brings the view up to date, and gives the command line that runs cases. */
  private async list(): Promise<string[]> {
    const client = await this.client();
    if (!client) {
      return [];
    }
    const found = await ask<{ cases: Case[]; command: string[] }>(client, "whydl.tests", {});
    const { items } = this.controller;
    items.replace(found.cases.map((each) => items.get(idOf(each)) ?? this.item(each)));
    return found.command;
  }

  private item(one: Case): vscode.TestItem {
    const uri = vscode.Uri.file(one.path);
    const item = this.controller.createTestItem(idOf(one), path.basename(one.path), uri);
    this.cases.set(item.id, one);
    item.description = path.dirname(vscode.workspace.asRelativePath(uri));
    item.sortText = one.path;
    if (one.path === one.program) {
      item.range = new vscode.Range(0, 0, 0, 0);
    } else {
      item.description += ` · ${path.basename(one.program)}`;
    }
    return item;
  }

  private async run(request: vscode.TestRunRequest, token: vscode.CancellationToken) {
    if (!vscode.workspace.isTrusted) {
      void vscode.window.showWarningMessage("Tests run only in a trusted workspace.");
      return;
    }
    const [command, ...words] = await this.list();
    const all = request.include ?? [...this.controller.items].map(([, item]) => item);
    const waiting = new Map(all.map((item) => [item.id, item]));
    request.exclude?.forEach((item) => waiting.delete(item.id));
    if (!command || !waiting.size) {
      return;
    }
    const run = this.controller.createTestRun(request);
    const folder = await fs.mkdtemp(path.join(os.tmpdir(), "whydl-"));
    const lcov = path.join(folder, "lcov.info");
    const isCovering = request.profile?.kind === vscode.TestRunProfileKind.Coverage;
    const cwd = vscode.workspace.workspaceFolders?.[0]?.uri.fsPath ?? folder;
    // Paths from the working folder keep the explanations short.
    const paths = [...waiting.keys()].map((id) => path.relative(cwd, this.cases.get(id)!.path));
    words.push(...(isCovering ? ["--coverage", lcov] : []), "--", ...paths.map((p) => p || "."));
    let said = "";
    try {
      waiting.forEach((item) => run.started(item));
      const child = spawn(command, words, { cwd, stdio: ["ignore", "pipe", "pipe"] });
      token.onCancellationRequested(() => child.kill("SIGINT"));
      child.stderr.setEncoding("utf8").on("data", (text: string) => (said += text));
      createInterface(child.stdout).on("line", (line) => {
        const result = JSON.parse(line) as Result;
        const item = waiting.get(idOf(result, cwd));
        if (item && waiting.delete(item.id)) {
          this.report(run, item, result, cwd);
        }
      });
      await once(child, "close");
      if (isCovering && !token.isCancellationRequested) {
        this.cover(run, await fs.readFile(lcov, "utf8"));
      }
    } catch (error) {
      said += (error as Error).message;
    }
    for (const item of token.isCancellationRequested ? [] : waiting.values()) {
      run.errored(item, new vscode.TestMessage(said || "whydl test did not run this case."));
    }
    run.appendOutput(said.replaceAll("\n", "\r\n"));
    run.end();
    await fs.rm(folder, { recursive: true, force: true });
  }

  private report(run: vscode.TestRun, item: vscode.TestItem, result: Result, cwd: string): void {
    if (result.passed) {
      return run.passed(item, result.seconds * 1000);
    }
    const shown = result.failures.filter((each, at) => at < MOST_MESSAGES || each.explanation);
    const messages = shown.map(({ kind, fact, message, explanation, file, line }) => {
      const text = `${kind}: ${message}\n\n${explanation}`;
      const made = new vscode.TestMessage(text);
      if (file && line) {
        const uri = vscode.Uri.file(path.resolve(cwd, file));
        made.location = new vscode.Location(uri, new vscode.Position(line - 1, 0));
      }
      // A folder's facts are not those that the editor has for its program.
      if (fact && result.path === result.program) {
        made.contextValue = "whydl.explainable";
        this.facts.set(text, fact);
      }
      return made;
    });
    const total = Object.values(result.unlisted).reduce((a, b) => a + b, result.failures.length);
    if (total > shown.length) {
      messages.push(new vscode.TestMessage(`… and ${total - shown.length} more`));
    }
    run[shown[0]?.kind === "error" ? "errored" : "failed"](item, messages, result.seconds * 1000);
  }

  private cover(run: vscode.TestRun, lcov: string): void {
    for (const [, file, lines] of lcov.matchAll(/^SF:(.*)\n((?:DA:.*\n)*)/gm)) {
      const rules = [...lines!.matchAll(/(\d+),(\d+)/g)].map(
        ([, line, cases]) =>
          new vscode.StatementCoverage(Number(cases), new vscode.Position(Number(line) - 1, 0)),
      );
      const coverage = vscode.FileCoverage.fromDetails(vscode.Uri.file(file!), rules);
      this.covered.set(coverage, rules);
      run.addCoverage(coverage);
    }
  }
}

/** Two programs may list one folder. */
function idOf(one: Case, folder = ""): string {
  return JSON.stringify([path.resolve(folder, one.path), path.resolve(folder, one.program)]);
}
