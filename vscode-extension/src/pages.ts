/** The text of the server's pages. It outlasts a server, so that a page is renewed or marked. */

import * as vscode from "vscode";
import { TextDocumentContentRequest } from "vscode-languageclient/node";
import { SCHEME } from "./protocol";
import { keyOf, type Screen } from "./screen";

const NOTICE = /^\/\/ ⚠ (These results are out of date|No results yet): .*\n/;

export class Pages implements vscode.TextDocumentContentProvider, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<vscode.Uri>();
  readonly onDidChange = this.changed.event;
  private readonly listeners: vscode.Disposable[];
  private outage: string;

  constructor(private readonly screen: Screen) {
    this.outage = screen.outage;
    this.listeners = [
      vscode.workspace.registerTextDocumentContentProvider(SCHEME, this),
      screen.onDidChange(() => {
        if (this.outage !== screen.outage) {
          this.outage = screen.outage;
          open().forEach(({ uri }) => this.renew(uri));
        }
      }),
    ];
  }

  renew(uri: vscode.Uri): void {
    this.changed.fire(uri);
  }

  async provideTextDocumentContent(uri: vscode.Uri): Promise<string> {
    const client = this.screen.client;
    let cause = this.screen.outage;
    if (client) {
      try {
        const page = { uri: uri.toString() };
        return (await client.sendRequest(TextDocumentContentRequest.type, page)).text;
      } catch (error) {
        cause = this.screen.outage || (error as Error).message;
      }
    }
    const shown = open().find((document) => keyOf(document.uri) === keyOf(uri));
    const text = shown?.getText().replace(NOTICE, "") ?? "";
    return `// ⚠ ${text ? "These results are out of date" : "No results yet"}: ${cause}.\n${text}`;
  }

  dispose(): void {
    [this.changed, ...this.listeners].forEach((each) => void each.dispose());
  }
}

function open(): vscode.TextDocument[] {
  return vscode.workspace.textDocuments.filter(({ uri }) => uri.scheme === SCHEME);
}
