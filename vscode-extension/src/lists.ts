/** The filter and the jump on a page that lists facts. */

import * as vscode from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import { FIRST_ROW, ROWS_PER_PAGE } from "./protocol";
import { ask } from "./requests";

function reveal(page: string, line: number): void {
  const uri = vscode.Uri.parse(page).toString();
  const editor = vscode.window.visibleTextEditors.find((e) => e.document.uri.toString() === uri);
  if (editor) {
    editor.selection = new vscode.Selection(line, 0, line, 0);
    editor.revealRange(editor.selection, vscode.TextEditorRevealType.InCenterIfOutsideViewport);
  }
}

/** The page follows each key. Escape brings back the filter that it had. */
export function filter(client: LanguageClient, given: { page: string; filter: string }) {
  const { page } = given;
  const box = vscode.window.createInputBox();
  box.title = "Filter the answers";
  box.placeholder = "Any parts of values, or a pattern such as path(1, _)";
  box.value = given.filter;
  // A click on one of the rows must not count as Escape.
  box.ignoreFocusOut = true;
  let kept = given.filter;
  let wanted = given.filter;
  let applying: Promise<unknown> = Promise.resolve();
  const apply = (filter: string) => {
    wanted = filter;
    applying = applying.then(async () => {
      if (filter === wanted) {
        await ask(client, "whydl.setView", { page, filter, show: false }).catch(() => undefined);
        reveal(page, 0);
      }
    });
  };
  box.onDidChangeValue(apply);
  box.onDidAccept(() => {
    kept = box.value;
    box.hide();
  });
  box.onDidHide(() => {
    if (kept !== wanted) {
      apply(kept);
    }
    box.dispose();
  });
  box.show();
}

export async function jump(client: LanguageClient, given: { page: string; total: number }) {
  const { page, total } = given;
  const rowIn = (text: string) => (/^[\d, ]+$/.test(text) ? Number(text.replace(/\D/g, "")) : 0);
  const range = `A row from 1 to ${total.toLocaleString("en-US")}`;
  const typed = await vscode.window.showInputBox({
    title: "Jump",
    placeHolder: range,
    validateInput: (text) => (!text || (rowIn(text) && rowIn(text) <= total) ? undefined : range),
  });
  if (typed && (await ask(client, "whydl.jump", { page, row: rowIn(typed) }))) {
    const line = FIRST_ROW - 1 + ((rowIn(typed) - 1) % ROWS_PER_PAGE);
    reveal(page, line);
    // The new text may come a moment later, and would move the cursor.
    const listener = vscode.workspace.onDidChangeTextDocument(() => reveal(page, line));
    setTimeout(() => void listener.dispose(), 1000);
  }
}
