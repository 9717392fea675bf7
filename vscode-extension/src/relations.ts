/** The view of the active program's relations, with their sizes, by component. */

import * as path from "node:path";
import * as vscode from "vscode";
import type { RelationInfo } from "./protocol";
import { ask, counted } from "./requests";
import type { Holder, Screen } from "./screen";

/** A relation, or the full name of a component's instance. */
export type Node = RelationInfo | string;

const ICONS = { input: "database", derived: "table", output: "output" };

function nameOf(node: Node): string {
  return typeof node === "string" ? node : node.name;
}

export class RelationsView implements Holder, vscode.TreeDataProvider<Node>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly view = vscode.window.createTreeView("whydl.relations", {
    treeDataProvider: this,
    showCollapseAll: true,
  });
  private readonly listeners: vscode.Disposable[];
  /** The program that is listed. */
  program: string | undefined;
  private relations: RelationInfo[] = [];
  /** What the relations on show were fetched for. */
  private basis = "";
  private rows = "";
  private requests = 0;

  constructor(private readonly screen: Screen) {
    screen.hold(this);
    this.listeners = [
      screen.onDidChange(() => this.follow()),
      this.view.onDidChangeVisibility(() => this.follow()),
    ];
  }

  /** The view stays with its program while it is visible and the active editor belongs to none. */
  private follow(): void {
    const kept = this.view.visible ? this.program : undefined;
    this.program = this.screen.statusAt()?.program ?? kept;
    this.screen.heldChanged();
    const status = this.screen.statusOf(this.program);
    if (this.program) {
      void vscode.commands.executeCommand("setContext", "whydl.hasProgram", true);
    }
    // A page that opens may have evaluated another relation.
    const version = this.screen.versionOf(this.program);
    const basis = JSON.stringify([this.program, version, status?.documents, this.screen.outage]);
    if (this.view.visible && basis !== this.basis) {
      this.basis = basis;
      void this.load(false);
    }
  }

  async load(thorough: boolean): Promise<void> {
    const [program, client, request] = [this.program, this.screen.client, ++this.requests];
    const status = this.screen.statusOf(program);
    const asked =
      client && status && ask<RelationInfo[]>(client, "whydl.relations", { program, thorough });
    const relations = (await asked?.catch(() => undefined)) ?? [];
    if (request === this.requests || (thorough && status === this.screen.statusOf(this.program))) {
      this.view.description = program && path.basename(vscode.Uri.parse(program).path);
      const waiting = this.screen.outage || "no Datalog program is active";
      const message = status?.detail ?? `Nothing is listed: ${waiting}.`;
      this.view.message = status?.state === "ready" ? undefined : message;
      // A click on a row is lost if the rows are replaced just then.
      const rows = JSON.stringify([program, relations]);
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
    const lack = node.cause ? `cannot be evaluated: ${node.cause}` : "not evaluated";
    item.description = node.size === null ? lack : counted(node.size, "fact");
    item.tooltip = `${node.name}: ${node.role}, ${item.description}`;
    item.iconPath = new vscode.ThemeIcon(ICONS[node.role]);
    item.contextValue = "relation";
    const about = { program: this.program, query: node.name };
    item.command = { title: "Show facts", command: "whydl.answers", arguments: [about] };
    return item;
  }

  dispose(): void {
    [this.view, this.changed, ...this.listeners].forEach((each) => void each.dispose());
  }
}
