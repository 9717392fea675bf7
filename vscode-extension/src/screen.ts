/**
 * The one owner of what is on screen.
 *
 * The server can end at any time, and VS Code forgets pages and panels when a window reloads. So
 * this keeps which program each page and graph shows, and how, and tells each new server. It also
 * holds the only copy of the programs' states: a view draws from that, and never from its own.
 */

import * as vscode from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import { SCHEME, type Status } from "./protocol";
import { ask } from "./requests";

export type ServerState = "starting" | "running" | "stopped";

/** A page's program and its options, as `whydl.onScreen` takes them. */
export type PageView = { program: string } & Record<string, unknown>;

/** A view that is no document. Its program is kept alive, and is changed here if that moves. */
export interface Holder {
  program: string | undefined;
}

/** The server and VS Code spell one URI in different ways. */
export function keyOf(uri: string | vscode.Uri): string {
  return (typeof uri === "string" ? vscode.Uri.parse(uri) : uri).toString();
}

export class Screen implements vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  /** The server, a program's state or the active editor is another. */
  readonly onDidChange = this.changed.event;
  private readonly listeners = [
    vscode.window.onDidChangeActiveTextEditor(() => this.changed.fire()),
    vscode.workspace.onDidCloseTextDocument((document) => {
      // A change of language is also reported as a close.
      if (document.isClosed && document.uri.scheme === SCHEME) {
        this.pages.delete(keyOf(document.uri));
      }
    }),
  ];
  server: ServerState = "starting";
  /** Set while the server is running, and knows what is on screen. */
  client: LanguageClient | undefined;
  readonly pages = new Map<string, PageView>();
  private readonly programs = new Map<string, Status>();
  private readonly holders = new Set<Holder>();
  private held = "";
  private servers = 0;

  /** Call before the client starts. Until `connect`, the server's pages have default options. */
  listenTo(client: LanguageClient): void {
    client.onNotification("whydl/status", (status: Status) => this.update(status));
    client.onNotification("whydl/closed", ({ program }: { program: string }) => {
      this.programs.delete(keyOf(program));
      this.changed.fire();
    });
  }

  async connect(client: LanguageClient): Promise<void> {
    await this.tell(
      client,
      [...this.pages].map(([page, view]) => ({ ...view, page })),
    );
    [this.client, this.server] = [client, "running"];
    this.servers++;
    this.heldChanged();
    this.changed.fire();
  }

  disconnect(state: Exclude<ServerState, "running">): void {
    [this.client, this.server] = [undefined, state];
    this.programs.clear();
    this.changed.fire();
  }

  hold(holder: Holder): void {
    this.holders.add(holder);
  }

  /** Call when the program of a holder is another. */
  heldChanged(): void {
    if (this.client && this.held !== JSON.stringify(this.heldPrograms())) {
      void this.tell(this.client, []);
    }
  }

  private heldPrograms(): string[] {
    return [...this.holders].flatMap((holder) => holder.program ?? []);
  }

  private async tell(client: LanguageClient, pages: object[]): Promise<void> {
    const programs = this.heldPrograms();
    this.held = JSON.stringify(programs);
    // A server from an earlier release lacks this command.
    await ask(client, "whydl.onScreen", { programs, pages }).catch(() => undefined);
  }

  private update(status: Status): void {
    this.programs.set(keyOf(status.program), status);
    for (const [uri, view] of Object.entries(this.client ? (status.views ?? {}) : {})) {
      this.pages.set(keyOf(uri), { ...view, program: status.program });
    }
    for (const holder of this.holders) {
      if (holder.program && status.held?.includes(holder.program)) {
        holder.program = status.program;
      }
    }
    this.heldChanged();
    this.changed.fire();
  }

  statusOf(program: string | undefined): Status | undefined {
    return program ? this.programs.get(keyOf(program)) : undefined;
  }

  /** That of the program which a document belongs to. */
  statusAt(document = vscode.window.activeTextEditor?.document): Status | undefined {
    const key = document ? keyOf(document.uri) : "";
    return [...this.programs.values()].find(({ documents }) => documents.map(keyOf).includes(key));
  }

  /** Differs whenever a program's results may. There is none while they cannot be had. */
  versionOf(program: string | undefined): string | undefined {
    const status = this.client && this.statusOf(program);
    return status && `${this.servers} ${status.revision}`;
  }

  /** Why nothing can be renewed, or else "". */
  get outage(): string {
    const causes = { starting: "the server is starting", stopped: "the server is not running" };
    return this.server === "running" ? "" : causes[this.server];
  }

  dispose(): void {
    [this.changed, ...this.listeners].forEach((each) => void each.dispose());
  }
}
