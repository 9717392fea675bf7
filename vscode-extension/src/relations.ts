/** The view of the active program's relations, with their sizes, by component. */

import * as path from "node:path";
import * as vscode from "vscode";
import type { RelationInfo, Status } from "./protocol";
import { counted } from "./requests";

/** A relation, or the full name of a component's instance. */
export type Node = RelationInfo | string;

const ICONS = { input: "database", derived: "table", output: "output" };

function nameOf(node: Node): string {
  return typeof node === "string" ? node : node.name;
}

export class RelationsView implements vscode.TreeDataProvider<Node>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly view = vscode.window.createTreeView("whydl.relations", {
    treeDataProvider: this,
    showCollapseAll: true,
  });
  private readonly listeners = [
    vscode.window.onDidChangeActiveTextEditor(() => this.follow()),
    this.view.onDidChangeVisibility(() => this.follow()),
  ];
  private readonly programs = new Map<string, Status>();
  private status: Status | undefined;
  private relations: RelationInfo[] = [];
  /** What the relations on show were fetched for. */
  private basis = "";
  private rows = "";
  private requests = 0;

  constructor(
    private readonly fetch: (program: string, thorough: boolean) => Promise<RelationInfo[]>,
  ) {}

  onStatus(status: Status): void {
    this.programs.set(status.program, status);
    this.follow();
  }

  /** The view stays with its program while the active editor belongs to none. */
  private follow(): void {
    const uri = vscode.window.activeTextEditor?.document.uri.toString();
    const isActive = (document: string) => vscode.Uri.parse(document).toString() === uri;
    const active = [...this.programs.values()].find((each) => each.documents.some(isActive));
    const status = (this.status = active ?? this.programs.get(this.status?.program ?? ""));
    void vscode.commands.executeCommand("setContext", "whydl.hasProgram", !!status);
    // A page that opens may have evaluated another relation.
    const basis = JSON.stringify([status?.program, status?.revision, status?.documents]);
    if (this.view.visible && basis !== this.basis) {
      this.basis = basis;
      void this.load(false);
    }
  }

  async load(thorough: boolean): Promise<void> {
    const status = this.status;
    const request = ++this.requests;
    const relations = status ? await this.fetch(status.program, thorough).catch(() => []) : [];
    if (request === this.requests || (thorough && status === this.status)) {
      this.view.description = status && path.basename(vscode.Uri.parse(status.program).path);
      this.view.message = status?.state === "ready" ? undefined : status?.detail;
      // A click on a row is lost if the rows are replaced just then.
      const rows = JSON.stringify([status?.program, relations]);
      if (rows !== this.rows) {
        [this.rows, this.relations] = [rows, relations];
        this.changed.fire();
      }
    }
  }

  private within(component: string): RelationInfo[] {
    return this.relations.filter(({ name }) => !component || name.startsWith(`${component}.`));
  }

  getChildren(parent: Node = ""): Node[] {
    if (typeof parent !== "string") {
      return [];
    }
    const inside = this.within(parent);
    const depth = parent ? parent.split(".").length + 1 : 1;
    const components = inside
      .filter(({ component }) => component !== parent)
      .map(({ component }) => component.split(".").slice(0, depth).join("."));
    const own = inside.filter(({ component }) => component === parent);
    const isOutput = (relation: RelationInfo) => Number(relation.role === "output");
    return [...new Set(components), ...own.sort((a, b) => isOutput(b) - isOutput(a))];
  }

  getTreeItem(node: Node): vscode.TreeItem {
    const item = new vscode.TreeItem(nameOf(node).split(".").at(-1) ?? "");
    if (typeof node === "string") {
      item.id = `component ${node}`;
      item.collapsibleState = vscode.TreeItemCollapsibleState.Collapsed;
      item.description = counted(this.within(node).length, "relation");
      item.iconPath = new vscode.ThemeIcon("symbol-namespace");
      return item;
    }
    item.id = node.name;
    item.description = node.size === null ? "not evaluated" : counted(node.size, "fact");
    item.tooltip = `${node.name}: ${node.role}, ${item.description}`;
    item.iconPath = new vscode.ThemeIcon(ICONS[node.role]);
    item.contextValue = "relation";
    const about = { program: this.status?.program, query: node.name };
    item.command = { title: "Show facts", command: "whydl.answers", arguments: [about] };
    return item;
  }

  dispose(): void {
    [this.view, this.changed, ...this.listeners].forEach((each) => void each.dispose());
  }
}
