/** The commands that show what the rules derive, what a fact is used for, and what has changed. */

import * as vscode from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import { contextAtCursor, pickFact } from "./questions";
import { ask } from "./requests";

const OLD_VERSIONS = [
  { label: "$(save) The saved files", description: "without your unsaved edits", against: "saved" },
  { label: "$(git-commit) The last commit", against: "commit" },
  { label: "$(folder) A folder", description: "with a copy of the project, or with other facts" },
];

export async function showProfile(client: LanguageClient): Promise<void> {
  const context = await contextAtCursor(client);
  if (context) {
    await ask(client, "whydl.profile", { program: context.program });
  }
}

export async function showUses(client: LanguageClient): Promise<void> {
  const at = await contextAtCursor(client);
  const fact = at && (at.fact ?? (await pickFact(client, at, "What is this used for?")));
  if (fact) {
    await ask(client, "whydl.uses", { program: at.program, fact });
  }
}

/** The status item gives the program. */
export async function showChanges(
  client: LanguageClient,
  given?: { program?: string },
): Promise<void> {
  const program = given?.program ?? (await contextAtCursor(client))?.program;
  const title = "Compare the answers with";
  const choice = program && (await vscode.window.showQuickPick(OLD_VERSIONS, { title }));
  if (!choice) {
    return;
  }
  if (choice.against) {
    await ask(client, "whydl.diff", { program, against: choice.against });
    return;
  }
  const picked = await vscode.window.showOpenDialog({
    title,
    openLabel: "Compare",
    defaultUri: vscode.workspace.getWorkspaceFolder(vscode.Uri.parse(program))?.uri,
    canSelectFolders: true,
    canSelectFiles: false,
  });
  if (picked?.[0]) {
    await ask(client, "whydl.diff", { program, folder: picked[0].toString() });
  }
}
