/** The language client, and where it shows the server's documents. */

import * as path from "node:path";
import * as vscode from "vscode";
import {
  CloseAction,
  ErrorAction,
  LanguageClient,
  type LanguageClientOptions,
  RevealOutputChannelOn,
  type StaticFeature,
  TextDocumentContentRequest,
} from "vscode-languageclient/node";
import type { Command } from "./install";
import { LANGUAGES, SCHEME } from "./protocol";
import { completeArguments } from "./questions";
import { openPlace, showPage } from "./views";

/** All that a link in a hover can run. */
const HOVER_COMMANDS = [
  "whydl.why",
  "whydl.whyNot",
  "whydl.cut",
  "whydl.uses",
  "whydl.answers",
  "whydl.showRows",
  "whydl.cancel",
  "whydl.evaluate",
  "whydl.openManual",
];
const LINK_TO_MANUAL = /(?<=^A \[[a-z-]+\]\()file:[^)\s]*\.md#[a-z-]+(?=\))/m;

/** `onClose` is called if the server ends unasked. */
export function createClient(
  server: Command,
  folder: string,
  log: vscode.LogOutputChannel,
  onClose: () => void,
): LanguageClient {
  const options: LanguageClientOptions = {
    documentSelector: [
      ...Object.values(LANGUAGES).flatMap((language) => [
        { scheme: "file", language },
        { scheme: "untitled", language },
      ]),
      { scheme: "file", pattern: "**/*.{dl,facts,tsv,csv}" },
      { scheme: "file", pattern: "**/whydl.toml" },
      { scheme: SCHEME },
    ],
    initializationOptions: () => ({ untrusted: !vscode.workspace.isTrusted }),
    markdown: { isTrusted: { enabledCommands: HOVER_COMMANDS }, supportHtml: false },
    outputChannel: log,
    revealOutputChannelOn: RevealOutputChannelOn.Never,
    // The extension reports a failed start itself, once.
    initializationFailedHandler: () => false,
    errorHandler: {
      error: () => ({ action: ErrorAction.Continue, handled: true }),
      closed: () => {
        onClose();
        return { action: CloseAction.DoNotRestart, handled: true };
      },
    },
    middleware: {
      // The text of pages is provided by `Pages`, since it must outlast this client.
      handleRegisterCapability: async ({ registrations }, next) => {
        const others = registrations.filter((r) => r.method !== TextDocumentContentRequest.method);
        await next({ registrations: others }, new vscode.CancellationTokenSource().token);
      },
      window: {
        showDocument: async ({ uri, takeFocus = true, selection }) => {
          if (vscode.Uri.parse(uri).scheme === SCHEME) {
            await showPage(vscode.Uri.parse(uri), takeFocus);
          } else {
            await openPlace({ uri, line: (selection?.start.line ?? 0) + 1 }, { preview: false });
          }
          return { success: true };
        },
      },
      executeCommand: async (command, args, next) => {
        const complete = await completeArguments(client, command, args);
        return complete && ((await next(command, complete)) as unknown);
      },
      handleDiagnostics: (uri, diagnostics, next) => {
        for (const { code } of diagnostics) {
          if (typeof code === "object") {
            code.target = manualLink(code.target.toString());
          }
        }
        next(uri, diagnostics);
      },
      provideHover: async (document, position, token, next) => {
        const hover = await next(document, position, token);
        for (const part of hover?.contents ?? []) {
          if (part instanceof vscode.MarkdownString) {
            part.value = part.value.replace(LINK_TO_MANUAL, (uri) => manualLink(uri).toString());
          }
        }
        return hover;
      },
      provideDocumentLinks: async (document, token, next) => {
        const links = await next(document, token);
        return document.uri.scheme === SCHEME ? links?.map(besideThePage) : links;
      },
    },
  };
  const client = new LanguageClient(
    "whydl",
    "whydl",
    { ...server, options: { cwd: folder } },
    options,
  );
  client.registerFeature(extras);
  return client;
}

/** Tells the server that this client has a status item, pickers and a proof graph. */
const extras: StaticFeature = {
  fillClientCapabilities(capabilities) {
    capabilities.experimental = { whydl: true };
  },
  initialize() {},
  getState: () => ({ kind: "static" }),
  clear() {},
};

/** A plain link would open its file on top of the explanation that the user is reading. */
function besideThePage(link: vscode.DocumentLink): vscode.DocumentLink {
  const isToPage = link.target?.scheme === SCHEME && !link.target.fragment;
  if (link.target && link.target.scheme !== "command" && !isToPage) {
    const place = {
      uri: link.target.with({ fragment: "" }).toString(),
      line: Number(link.target.fragment.slice(1)) || 1,
    };
    const name = `${path.basename(link.target.path)}:${place.line}`;
    link.tooltip = link.target.scheme === SCHEME ? "Show this row" : `Open ${name}`;
    link.target = commandUri("whydl.openPlace", place);
  }
  return link;
}

/** A plain link would open the manual's source, at its top. */
function manualLink(uri: string): vscode.Uri {
  return commandUri("whydl.openManual", uri);
}

function commandUri(command: string, argument: unknown): vscode.Uri {
  // Decoding the query once too often, as VS Code may, must change nothing.
  const query = JSON.stringify([argument]).replaceAll("%", "\\u0025");
  return vscode.Uri.from({ scheme: "command", path: command, query });
}
