/** Sources stay in one editor group and explanations in the next, so neither hides the other. */

import * as vscode from "vscode";
import { PAGE_LANGUAGE, type Place, SCHEME } from "./protocol";

export function isGraph(tab: vscode.Tab | undefined): boolean {
  const input = tab?.input;
  return input instanceof vscode.TabInputWebview && input.viewType.endsWith("whydl.proofGraph");
}

function isExplanation(tab: vscode.Tab | undefined): boolean {
  return tab?.input instanceof vscode.TabInputText ? tab.input.uri.scheme === SCHEME : isGraph(tab);
}

/** The active group first, then from left to right. */
function groups(): vscode.TabGroup[] {
  return [vscode.window.tabGroups.activeTabGroup, ...vscode.window.tabGroups.all];
}

/**
 * The group that has an explanation, else one beside the active group. A new one is made only if
 * there is no other, since a third would leave no room for any of them.
 */
export function explanationColumn(): vscode.ViewColumn {
  const [active, ...all] = groups();
  const others = all.filter((group) => group !== active);
  const group =
    groups().find((group) => isExplanation(group.activeTab)) ??
    groups().find((group) => group !== active && group.tabs.some(isExplanation)) ??
    others.find((group) => group.viewColumn > (active?.viewColumn ?? 0)) ??
    others.at(-1);
  return group?.viewColumn ?? vscode.ViewColumn.Beside;
}

export async function showPage(
  uri: vscode.Uri,
  takeFocus: boolean,
  viewColumn = explanationColumn(),
): Promise<void> {
  const opened = await vscode.workspace.openTextDocument(uri);
  const document = await vscode.languages.setTextDocumentLanguage(opened, PAGE_LANGUAGE);
  await vscode.window.showTextDocument(document, {
    viewColumn,
    preserveFocus: !takeFocus,
    preview: false,
  });
}

export async function openPlace(
  { uri, line }: Omit<Place, "text">,
  options: vscode.TextDocumentShowOptions = {},
): Promise<void> {
  const group = groups().find((group) => !isExplanation(group.activeTab));
  const start = new vscode.Position(line - 1, 0);
  await vscode.commands.executeCommand("vscode.open", vscode.Uri.parse(uri), {
    viewColumn: group?.viewColumn ?? vscode.ViewColumn.Beside,
    selection: new vscode.Range(start, start),
    ...options,
  });
}

export async function openManual(uri: string): Promise<void> {
  await vscode.commands.executeCommand("markdown.showPreviewToSide", vscode.Uri.parse(uri));
}
