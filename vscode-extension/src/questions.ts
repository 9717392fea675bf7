/** Commands that work out which question the user means, and pass it to the server. */

import * as path from "node:path";
import * as vscode from "vscode";
import { CodeActionRequest, Command, type LanguageClient } from "vscode-languageclient/node";
import { jump } from "./lists";
import { type Choice, pick } from "./picker";
import type { Context } from "./protocol";
import { ask, asLabel } from "./requests";

const TREES = [
  { label: "unambiguous", description: "each fact is proved the same way wherever it occurs" },
  { label: "any", description: "every proof tree" },
  { label: "non-recursive", description: "no fact is its own descendant" },
  { label: "minimal-depth", description: "no proof of the answer is shallower" },
];

/** What the cursor is on, or else only the program `otherwise`. With neither, the user is told. */
export async function contextAtCursor(
  client: LanguageClient,
  otherwise?: string,
): Promise<Context | undefined> {
  const editor = vscode.window.activeTextEditor;
  const context =
    editor &&
    (await ask<Context | null>(client, "whydl.factAt", {
      uri: editor.document.uri.toString(),
      position: {
        line: editor.selection.active.line,
        character: editor.selection.active.character,
      },
    }));
  if (!context && otherwise) {
    return { program: otherwise, fact: null, subject: null, query: null, queries: [] };
  }
  if (!context) {
    void vscode.window.showInformationMessage("Open a Datalog program first.");
  }
  return context ?? undefined;
}

/** Opens the page for a choice. `command` is the one for a question. */
async function open(client: LanguageClient, program: string, choice: Choice, command: string) {
  const { kind, text, thorough } = choice;
  if (kind === "search") {
    await ask(client, "whydl.showMatches", { program, typed: text, thorough });
  } else {
    const name = kind === "relation" ? "whydl.answers" : command;
    await ask(client, name, { program, fact: text, query: text });
  }
}

/** Where the cursor is on a query or a relation, the picker starts with that. */
function fromCursor({ program, query, patterns = [] }: Context) {
  return { program, query, start: query ?? patterns[0], offers: query ? [] : patterns };
}

export async function explain(client: LanguageClient): Promise<void> {
  const context = await contextAtCursor(client);
  if (!context) {
    return;
  }
  const choice: Choice | undefined = context.fact
    ? { kind: "question", text: context.fact }
    : await pick(client, { ...fromCursor(context), title: "Explain this fact" });
  if (choice) {
    await open(client, context.program, choice, "whydl.why");
  }
}

/** Like `explain`, but it asks wherever the cursor is. `listed` is the program in Relations. */
export async function search(client: LanguageClient, listed: string | undefined): Promise<void> {
  const program = (await contextAtCursor(client, listed))?.program;
  const choice = program && (await pick(client, { program, title: "Search the facts" }));
  if (choice) {
    await open(client, program, choice, "whydl.why");
  }
}

/** VS Code offers no code actions in a read-only editor, so on a page this stands in for them. */
export async function askAbout(client: LanguageClient): Promise<void> {
  const editor = vscode.window.activeTextEditor;
  if (!editor) {
    return;
  }
  const actions = await client.sendRequest(CodeActionRequest.type, {
    textDocument: client.code2ProtocolConverter.asTextDocumentIdentifier(editor.document),
    range: client.code2ProtocolConverter.asRange(editor.selection),
    context: { diagnostics: [] },
  });
  const items = (actions ?? []).map((action) => ({ label: asLabel(action.title), action }));
  if (!items.length) {
    void vscode.window.showInformationMessage("Put the cursor on a fact, or select some facts.");
    return;
  }
  const action = (await vscode.window.showQuickPick(items, { title: "Ask about this" }))?.action;
  if (action && !Command.is(action) && action.edit) {
    await vscode.workspace.applyEdit(
      await client.protocol2CodeConverter.asWorkspaceEdit(action.edit),
    );
  }
  const command = Command.is(action) ? action : action?.command;
  if (command) {
    await vscode.commands.executeCommand(command.command, command.arguments?.[0]);
  }
}

export async function showAnswers(client: LanguageClient): Promise<void> {
  const context = await contextAtCursor(client);
  if (!context) {
    return;
  }
  const prompt = fromCursor(context);
  const offers = [...new Set([...prompt.offers, ...context.queries])];
  const choice: Choice | undefined = context.query
    ? { kind: "question", text: context.query }
    : await pick(client, { ...prompt, offers, title: "Show answers" });
  if (choice) {
    await open(client, context.program, choice, "whydl.answers");
  }
}

export async function pickFact(
  client: LanguageClient,
  { program, query }: Pick<Context, "program" | "query">,
  title: string,
): Promise<string | undefined> {
  return (await pick(client, { program, query, title, needsFact: true }))?.text;
}

/** Asks for what a lens or a code action left open. Gives nothing if the user declines. */
export async function completeArguments(
  client: LanguageClient,
  command: string,
  args: unknown[],
): Promise<unknown[] | undefined> {
  const given = args[0] as { program: string; fact?: string; trees?: string | null };
  if (command === "whydl.setView" && given.trees === null) {
    const chosen = await vscode.window.showQuickPick(TREES, { title: "Class of proof tree" });
    return chosen && [{ ...given, trees: chosen.label }];
  }
  if (command === "whydl.jump" && "total" in given) {
    await jump(client, args[0] as { page: string; total: number });
    return undefined;
  }
  if (command === "whydl.isSupport" && !given.fact) {
    const fact = await pickFact(client, { ...given, query: null }, "Is this a support of…");
    return fact ? [{ ...given, fact }] : undefined;
  }
  return args;
}

/** A quick fix gives the program, and may give the folder too. */
export async function attachFacts(
  client: LanguageClient,
  given?: { program?: string; folder?: string },
): Promise<void> {
  const context = given?.program ? { program: given.program } : await contextAtCursor(client);
  if (!context) {
    return;
  }
  const program = vscode.Uri.parse(context.program);
  if (program.scheme !== "file") {
    void vscode.window.showInformationMessage("Save the program before attaching facts to it.");
    return;
  }
  const root = vscode.workspace.getWorkspaceFolder(program);
  const nameOf = (uri: vscode.Uri) =>
    root ? path.relative(root.uri.fsPath, uri.fsPath).replaceAll(path.sep, "/") || "." : uri.fsPath;
  const settings = vscode.workspace.getConfiguration("whydl", program);
  const stored = settings.inspect<Record<string, string>>("facts");
  const attached = { ...(root ? stored?.workspaceFolderValue : stored?.globalValue) };
  const key = nameOf(program);

  const folder = {
    label: "$(folder) A folder",
    description: "with a file for each input relation",
  };
  const file = { label: "$(file) A file", description: "of ground facts" };
  const detach = { label: "$(close) Detach", description: attached[key] };
  const title = `Attach facts to ${path.basename(program.fsPath)}`;
  const choices = key in attached ? [folder, file, detach] : [folder, file];
  const choice = given?.folder ? folder : await vscode.window.showQuickPick(choices, { title });
  if (given?.folder) {
    attached[key] = nameOf(vscode.Uri.parse(given.folder));
  } else if (choice === detach) {
    delete attached[key];
  } else {
    const picked =
      choice &&
      (await vscode.window.showOpenDialog({
        title,
        openLabel: "Attach",
        defaultUri: vscode.Uri.joinPath(program, ".."),
        canSelectFolders: choice === folder,
        canSelectFiles: choice === file,
      }));
    if (!picked?.[0]) {
      return;
    }
    // Picking one relation's file can only mean the data set that it is part of.
    const isTable = choice === file && /\.(facts|tsv|csv)$/i.test(picked[0].path);
    attached[key] = nameOf(isTable ? vscode.Uri.joinPath(picked[0], "..") : picked[0]);
  }
  const { WorkspaceFolder, Global } = vscode.ConfigurationTarget;
  const value = Object.keys(attached).length ? attached : undefined;
  await settings.update("facts", value, root ? WorkspaceFolder : Global);
}
