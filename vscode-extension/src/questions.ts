/** Commands that work out which question the user means, and pass it to the server. */

import * as path from "node:path";
import * as vscode from "vscode";
import {
  CodeActionRequest,
  Command,
  ExecuteCommandRequest,
  type LanguageClient,
} from "vscode-languageclient/node";
import type { Context } from "./protocol";

const TREES = [
  { label: "unambiguous", description: "each fact is proved the same way wherever it occurs" },
  { label: "any", description: "every proof tree" },
  { label: "non-recursive", description: "no fact is its own descendant" },
  { label: "minimal-depth", description: "no proof of the answer is shallower" },
];

export function ask<T>(client: LanguageClient, command: string, argument: object): Promise<T> {
  return client.sendRequest(ExecuteCommandRequest.type, {
    command,
    arguments: [argument],
  }) as Promise<T>;
}

/** What the cursor is on. Without a program there, the user is told so. */
export async function contextAtCursor(client: LanguageClient): Promise<Context | undefined> {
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
  if (!context) {
    void vscode.window.showInformationMessage("Open a Datalog program first.");
  }
  return context ?? undefined;
}

export async function explain(client: LanguageClient): Promise<void> {
  const context = await contextAtCursor(client);
  const fact = context && (context.fact ?? (await pickFact(client, context, "Explain this fact")));
  if (fact) {
    await ask(client, "whydl.why", { program: context.program, fact });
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
  const items = (actions ?? [])
    .filter((action) => Command.is(action))
    .map((action) => ({ label: asLabel(action.title), action }));
  if (!items.length) {
    void vscode.window.showInformationMessage("Put the cursor on a fact, or select some facts.");
    return;
  }
  const action = (await vscode.window.showQuickPick(items, { title: "Ask about this" }))?.action;
  if (action) {
    await vscode.commands.executeCommand(action.command, action.arguments?.[0]);
  }
}

/** "$(" would start an icon. */
function asLabel(text: string): string {
  return text.replaceAll("$(", "\\$(");
}

export async function showAnswers(client: LanguageClient): Promise<void> {
  const context = await contextAtCursor(client);
  if (!context) {
    return;
  }
  const title = "Show answers";
  const query =
    context.query ??
    (context.queries.length > 1
      ? await vscode.window.showQuickPick(context.queries, { title })
      : (context.queries[0] ??
        (await vscode.window.showInputBox({ title, prompt: "A query, such as path(1, X)" }))));
  if (query) {
    await ask(client, "whydl.answers", { program: context.program, query });
  }
}

/** Asks for a fact, completing it from the program's answers as the user types. */
export function pickFact(
  client: LanguageClient,
  { program, query }: Pick<Context, "program" | "query">,
  title: string,
): Promise<string | undefined> {
  const picker = vscode.window.createQuickPick<vscode.QuickPickItem & { fact: string }>();
  picker.title = title;
  picker.placeholder = "Choose an answer, or type any fact";
  const item = (fact: string) => ({ fact, label: asLabel(fact), alwaysShow: true });
  const suggest = async (typed: string) => {
    picker.busy = true;
    const argument = { program, query, typed };
    const facts = await ask<string[]>(client, "whydl.suggestFacts", argument).catch(() => []);
    if (picker.value === typed) {
      picker.busy = false;
      picker.items = facts.map(item);
    }
  };
  picker.onDidChangeValue(suggest);
  return new Promise((resolve) => {
    picker.onDidAccept(() => {
      // While suggestions are on their way, those on show belong to an earlier text.
      const typed = picker.value.trim();
      const whole = /\)\.?$/.test(typed) && picker.busy;
      resolve(whole ? typed : (picker.activeItems[0]?.fact ?? typed));
      picker.hide();
    });
    picker.onDidHide(() => {
      resolve(undefined);
      picker.dispose();
    });
    picker.show();
    void suggest("");
  });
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
  if (command === "whydl.isSupport" && !given.fact) {
    const fact = await pickFact(client, { ...given, query: null }, "Is this a support of…");
    return fact ? [{ ...given, fact }] : undefined;
  }
  return args;
}

export async function attachFacts(client: LanguageClient): Promise<void> {
  const context = await contextAtCursor(client);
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
  const choice = await vscode.window.showQuickPick(
    key in attached ? [folder, file, detach] : [folder, file],
    { title },
  );
  if (choice === detach) {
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
