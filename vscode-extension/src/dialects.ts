/**
 * Both dialects use `.dl`, but each is a language of its own to VS Code, with its own comment
 * marker and highlighting. The server knows which one a document is in.
 */

import * as vscode from "vscode";
import { LANGUAGES, PAGE_LANGUAGE, SCHEME } from "./protocol";
import { keyOf, type Screen } from "./screen";

const LOOKS_LIKE_SOUFFLE = /^[ \t]*\.(decl|type|comp|init)\s/m;

/** The language last given to each document, so that a user's own choice is not undone. */
const given = new Map<string, string>();

function give(document: vscode.TextDocument, language: string, isSource = false): void {
  const key = document.uri.toString();
  const isProgram = isSource || Object.values<string>(LANGUAGES).includes(document.languageId);
  if (isProgram && given.get(key) !== language) {
    given.set(key, language);
    void vscode.languages.setTextDocumentLanguage(document, language);
  }
}

/**
 * Only documents on show get a language. VS Code also opens one for a moment to preview a
 * definition, and giving that a language would open it again, without end.
 */
export function onShow(screen: Screen): void {
  for (const { document } of vscode.window.visibleTextEditors) {
    const key = document.uri.toString();
    const told = screen.statusAt(document);
    if (document.uri.scheme === SCHEME) {
      if (document.languageId !== PAGE_LANGUAGE) {
        void vscode.languages.setTextDocumentLanguage(document, PAGE_LANGUAGE);
      }
    } else if (told) {
      give(document, LANGUAGES[told.dialect], told.sources?.map(keyOf).includes(key));
    } else if (document.languageId === LANGUAGES.textbook && !given.has(key)) {
      // A first guess, for the time before the server answers.
      if (LOOKS_LIKE_SOUFFLE.test(document.getText())) {
        give(document, LANGUAGES.souffle);
      }
    }
  }
}

export function onClose(document: vscode.TextDocument): void {
  // A change of language is also reported as a close.
  if (document.isClosed) {
    given.delete(document.uri.toString());
  }
}
