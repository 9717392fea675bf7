/** VS Code forgets virtual documents and panels when a window reloads, so this opens them again. */

import * as vscode from "vscode";
import type { ProofGraph, Question } from "./graph";
import { SCHEME } from "./protocol";
import { keyOf, type PageView, type Screen } from "./screen";
import { isGraph, showPage } from "./views";

/** A page with its options, or the proof graph. An earlier release saved no `view.program`. */
interface Saved {
  column: vscode.ViewColumn;
  isActive: boolean;
  page?: string;
  view?: PageView;
  graph?: Question;
}

const KEY = "open tabs";

export class Reopener implements vscode.Disposable {
  private readonly saved: Saved[];
  private listeners: vscode.Disposable[] | undefined;

  constructor(
    private readonly memory: vscode.Memento,
    private readonly screen: Screen,
    private readonly graph: ProofGraph,
  ) {
    this.saved = memory.get<Saved[]>(KEY, []);
    for (const { page, view } of this.saved) {
      if (page && view) {
        screen.pages.set(keyOf(page), view);
      }
    }
  }

  /** Only the first call has an effect. Nothing is saved before it, so that nothing is lost. */
  async reopen(): Promise<void> {
    if (this.listeners) {
      return;
    }
    this.listeners = [];
    // The tab that was in front is opened in its place, and then once more.
    const tabs = [...this.saved, ...this.saved.filter((tab) => tab.isActive)];
    for (const { column, page, graph } of tabs) {
      if (page) {
        await showPage(vscode.Uri.parse(page), false, column).catch(() => undefined);
      } else if (graph) {
        void this.graph.show(graph, column, true);
      }
    }
    this.listeners = [
      vscode.window.tabGroups.onDidChangeTabs(() => this.save()),
      this.screen.onDidChange(() => this.save()),
    ];
  }

  private save(): void {
    const tabs = vscode.window.tabGroups.all.flatMap((group) => group.tabs);
    const saved = tabs.flatMap((tab): Saved[] => {
      const place = { column: tab.group.viewColumn, isActive: tab.isActive };
      if (tab.input instanceof vscode.TabInputText && tab.input.uri.scheme === SCHEME) {
        const page = tab.input.uri.toString();
        return [{ ...place, page, view: this.screen.pages.get(page) }];
      }
      return isGraph(tab) ? [{ ...place, graph: this.graph.asked }] : [];
    });
    void this.memory.update(KEY, saved);
  }

  dispose(): void {
    this.listeners?.forEach((each) => void each.dispose());
  }
}
