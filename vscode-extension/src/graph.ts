/** The panel that shows a fact's proofs as graphs. The drawing itself is in webview/. */

import { randomBytes } from "node:crypto";
import * as vscode from "vscode";
import type { GraphMessage, GraphUpdate, Proofs } from "./protocol";
import { ask } from "./requests";
import type { Holder, Screen } from "./screen";
import { explanationColumn, openPlace } from "./views";

/** The argument of `whydl.proofs`, which a page's lens extends with its own options. */
export interface Question {
  program: string;
  fact: string;
  limit?: number;
}

const STEP = 10;
/** A graph that takes longer than this to follow a change says that it is out of date meanwhile. */
const QUIET_MILLISECONDS = 700;

export class ProofGraph implements Holder, vscode.Disposable {
  program: string | undefined;
  private panel: vscode.WebviewPanel | undefined;
  private question: Question | undefined;
  private proofs: GraphUpdate | undefined;
  /** The version of the program that the proofs are, or are being, fetched for. */
  private version: string | undefined;
  private lateness: NodeJS.Timeout | undefined;
  private requests = 0;
  private questions = 0;
  private readonly listener: vscode.Disposable;

  constructor(
    private readonly folder: vscode.Uri,
    private readonly screen: Screen,
  ) {
    screen.hold(this);
    this.listener = screen.onDidChange(() => this.follow());
  }

  get asked(): Question | undefined {
    return this.question && this.program ? { ...this.question, program: this.program } : undefined;
  }

  async show(
    question: Question,
    column = explanationColumn(),
    preserveFocus = false,
  ): Promise<void> {
    this.ask(question);
    this.panel ??= this.createPanel({ viewColumn: column, preserveFocus });
    this.panel.title = `Proof of ${shorten(question.fact)}`;
    this.panel.reveal(this.panel.viewColumn ?? column, preserveFocus);
    await this.load();
  }

  private ask(question: Question | undefined): void {
    [this.question, this.program, this.proofs] = [question, question?.program, undefined];
    this.questions++;
    this.screen.heldChanged();
  }

  private follow(): void {
    const version = this.screen.versionOf(this.program);
    if (!this.question || (version === this.version && !this.screen.outage)) {
      return;
    }
    this.version = version;
    if (this.screen.outage) {
      this.requests++;
      this.mark(this.screen.outage);
      return;
    }
    this.lateness ??= setTimeout(() => this.mark("still evaluating"), QUIET_MILLISECONDS);
    if (version && this.screen.statusOf(this.program)?.state !== "evaluating") {
      void this.load();
    }
  }

  private mark(cause: string): void {
    const summary = `These results are out of date: ${cause}.`;
    this.draw(this.proofs && { ...this.proofs, summary, outOfDate: true });
  }

  private async load(): Promise<void> {
    const [question, client] = [this.asked, this.screen.client];
    if (!question || !client) {
      return;
    }
    const request = ++this.requests;
    const version = (this.version = this.screen.versionOf(this.program));
    const proofs = await ask<Proofs>(client, "whydl.proofs", question).catch((error: Error) => ({
      fact: question.fact,
      summary: error.message,
      proofs: [],
      complete: true,
      outOfDate: false,
    }));
    if (request === this.requests) {
      this.draw({ ...proofs, question: this.questions });
      if (version !== this.version) {
        this.lateness = setTimeout(() => this.mark("still evaluating"), QUIET_MILLISECONDS);
      }
    }
  }

  private draw(proofs: GraphUpdate | undefined): void {
    clearTimeout(this.lateness);
    [this.proofs, this.lateness] = [proofs, undefined];
    if (proofs) {
      void this.panel?.webview.postMessage(proofs);
    }
  }

  private createPanel(place: {
    viewColumn: vscode.ViewColumn;
    preserveFocus: boolean;
  }): vscode.WebviewPanel {
    const panel = vscode.window.createWebviewPanel("whydl.proofGraph", "", place, {
      enableScripts: true,
      enableForms: false,
      retainContextWhenHidden: true,
      localResourceRoots: [vscode.Uri.joinPath(this.folder, "dist")],
    });
    panel.iconPath = vscode.Uri.joinPath(this.folder, "media", "file.svg");
    panel.webview.html = this.html(panel.webview);
    panel.webview.onDidReceiveMessage((message: GraphMessage) => this.receive(message));
    panel.onDidDispose(() => {
      this.panel = undefined;
      this.ask(undefined);
    });
    return panel;
  }

  private async receive(message: GraphMessage): Promise<void> {
    if (message.type === "open") {
      await openPlace(message.place);
    } else if (message.type === "more" && this.question) {
      this.question.limit = (this.proofs?.proofs.length ?? 0) + STEP;
      await this.load();
    } else if (this.proofs) {
      await this.panel?.webview.postMessage(this.proofs);
    }
  }

  /** Nothing of the user's is in this page: proofs arrive as messages, and are drawn as text. */
  private html(webview: vscode.Webview): string {
    const nonce = randomBytes(16).toString("hex");
    const file = (name: string) =>
      webview.asWebviewUri(vscode.Uri.joinPath(this.folder, "dist", name)).toString();
    const policy = `default-src 'none'; style-src ${webview.cspSource}; script-src 'nonce-${nonce}'; base-uri 'none'; form-action 'none'`;
    return `<!DOCTYPE html>
<html lang="en">
<head>
  <meta charset="UTF-8">
  <meta http-equiv="Content-Security-Policy" content="${policy}">
  <link rel="stylesheet" href="${file("graph.css")}">
  <title>Proof graph</title>
</head>
<body>
  <header>
    <h1 id="fact"></h1>
    <p id="summary" role="status">Looking for proofs…</p>
    <nav hidden>
      <button id="previous" aria-label="Previous support" title="Previous support (←)">‹</button>
      <button id="next" aria-label="Next support" title="Next support (→)">›</button>
      <span id="position"></span>
      <button id="unfold" hidden>Unfold more</button>
      <button id="layout" title="Switch between a tree and an outline (L)"></button>
      <button id="smaller" aria-label="Zoom out" title="Zoom out (-)">−</button>
      <button id="larger" aria-label="Zoom in" title="Zoom in (+)">+</button>
      <button id="fit" title="Fit the proof to the panel (0)">Fit</button>
    </nav>
    <div id="difference" role="status" hidden>
      <p id="gained"></p>
      <p id="lost"></p>
    </div>
  </header>
  <svg id="canvas" aria-label="Proof graph"></svg>
  <footer hidden>
    <span class="key derived">derived</span>
    <span class="key input">input fact</span>
    <span class="key shared"></span>
    <span class="key condition">condition</span>
    <span class="key changed"></span>
  </footer>
  <script nonce="${nonce}" src="${file("graph.js")}"></script>
</body>
</html>`;
  }

  dispose(): void {
    this.listener.dispose();
    this.panel?.dispose();
  }
}

function shorten(text: string): string {
  const characters = [...text];
  return characters.length > 48 ? `${characters.slice(0, 47).join("")}…` : text;
}
