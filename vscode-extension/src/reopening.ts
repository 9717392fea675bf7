/** VS Code forgets virtual documents and panels when a window reloads, so this opens them again. */

import * as vscode from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import type { ProofGraph, Question } from "./graph";
import { SCHEME, type Status } from "./protocol";
import { ask } from "./requests";
import { isGraph, showPage } from "./views";

/** A page with its options, or the proof graph. */
interface Saved {
  column: vscode.ViewColumn;
  isActive: boolean;
  page?: string;
  view?: object;
  graph?: Question;
}

const KEY = "open tabs";

export class Reopener implements vscode.Disposable {
  private readonly views = new Map<string, object>();
  private listener: vscode.Disposable | undefined;

  constructor(
    private readonly memory: vscode.Memento,
    private readonly graph: ProofGraph,
  ) {}

  onStatus(status: Status): void {
    for (const [uri, view] of Object.entries(status.views ?? {})) {
      this.views.set(vscode.Uri.parse(uri).toString(), view);
    }
    this.save();
  }

  /** Only the first call has an effect. Nothing is saved before it, so that nothing is lost. */
  async reopen(client: LanguageClient): Promise<void> {
    if (this.listener) {
      return;
    }
    const saved = this.memory.get<Saved[]>(KEY, []);
    // The tab that was in front is opened in its place, and then once more.
    for (const { column, page, graph } of [...saved, ...saved.filter((tab) => tab.isActive)]) {
      if (page) {
        await showPage(vscode.Uri.parse(page), false, column).catch(() => undefined);
      } else if (graph) {
        void this.graph.show(graph, column, true);
      }
    }
    for (const { page, view } of saved.filter((tab) => tab.view)) {
      void ask(client, "whydl.setView", { ...view, page, show: false }).catch(() => undefined);
    }
    this.listener = vscode.window.tabGroups.onDidChangeTabs(() => this.save());
  }

  private save(): void {
    const tabs = vscode.window.tabGroups.all.flatMap((group) => group.tabs);
    const saved = tabs.flatMap((tab): Saved[] => {
      const place = { column: tab.group.viewColumn, isActive: tab.isActive };
      if (tab.input instanceof vscode.TabInputText && tab.input.uri.scheme === SCHEME) {
        const page = tab.input.uri.toString();
        return [{ ...place, page, view: this.views.get(page) }];
      }
      return isGraph(tab) ? [{ ...place, graph: this.graph.asked }] : [];
    });
    if (this.listener) {
      void this.memory.update(KEY, saved);
    }
  }

  dispose(): void {
    this.listener?.dispose();
  }
}
