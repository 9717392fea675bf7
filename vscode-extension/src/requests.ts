/** Running the server's commands, and wording their results for VS Code's lists. */

import { ExecuteCommandRequest, type LanguageClient } from "vscode-languageclient/node";

export function ask<T>(client: LanguageClient, command: string, argument: object): Promise<T> {
  return client.sendRequest(ExecuteCommandRequest.type, {
    command,
    arguments: [argument],
  }) as Promise<T>;
}

/** "$(" would start an icon. */
export function asLabel(text: string): string {
  return text.replaceAll("$(", "\\$(");
}

export function counted(number: number, noun: string): string {
  return `${number.toLocaleString("en-US")} ${noun}${number === 1 ? "" : "s"}`;
}
