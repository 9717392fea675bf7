/** Finding a server to run, and installing the bundled one where there is none. */

import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import * as fs from "node:fs/promises";
import * as os from "node:os";
import * as path from "node:path";

export interface Command {
  command: string;
  args: string[];
}

export interface Installation {
  /** The settings `serverPath` and `pythonPath`. */
  serverPath: string;
  pythonPath: string;
  /** The folder with the bundled wheel, and the one that environments are made in. */
  bundle: string;
  storage: string;
  log(line: string): void;
  /** Runs the slow part, showing its steps and letting the user cancel it. */
  withProgress<T>(
    work: (report: (step: string) => void, signal: AbortSignal) => Promise<T>,
  ): PromiseLike<T>;
}

/** A failure whose message says why and what to do. `setting` is the one that may help. */
export class SetupError extends Error {
  constructor(
    message: string,
    readonly setting: string,
  ) {
    super(message);
  }
}

const WINDOWS = process.platform === "win32";
const PYTHONS = ["python3", "python", "py", "python3.14", "python3.13", "python3.12", "python3.11"];

export async function findServer(setup: Installation): Promise<Command> {
  const command = await findExecutable(setup.serverPath || "whydl");
  if (command) {
    return { command, args: ["lsp"] };
  }
  if (setup.serverPath) {
    throw new SetupError(
      `whydl.serverPath is "${setup.serverPath}", which is not an executable. ` +
        "Give its full path, or clear the setting to use the bundled server.",
      "whydl.serverPath",
    );
  }
  // With -I, no Python file in the working folder can stand in for a module.
  return { command: await ownPython(setup), args: ["-I", "-m", "whydl", "lsp"] };
}

/** An absolute path, or a name on the PATH. The working folder is never searched. */
async function findExecutable(name: string): Promise<string | undefined> {
  const expanded = name.replace(/^~(?=[/\\])/, () => os.homedir());
  const folders = (process.env.PATH ?? "").split(path.delimiter).filter((f) => path.isAbsolute(f));
  const places = path.isAbsolute(expanded) ? [expanded] : folders.map((f) => path.join(f, name));
  for (const place of places) {
    const file = WINDOWS && !/\.exe$/i.test(place) ? `${place}.exe` : place;
    try {
      await fs.access(file, fs.constants.X_OK);
      if (!(await fs.lstat(file)).isDirectory()) {
        return file;
      }
    } catch {
      continue;
    }
  }
  return undefined;
}

/** The Python of an environment that holds the bundled wheel, made now if need be. */
async function ownPython(setup: Installation): Promise<string> {
  const name = (await fs.readdir(setup.bundle)).find((file) => file.endsWith(".whl")) ?? "";
  const wheel = path.join(setup.bundle, name);
  const hash = createHash("sha256").update(await fs.readFile(wheel));
  const prefix = `server-${hash.digest("hex").slice(0, 12)}-`;

  await fs.mkdir(setup.storage, { recursive: true });
  const folders = (await fs.readdir(setup.storage)).filter((f) => f.startsWith("server-"));
  for (const folder of folders.filter((f) => f.startsWith(prefix))) {
    const environment = path.join(setup.storage, folder);
    if (await works(environment, setup)) {
      return pythonIn(environment);
    }
  }

  const python = await findPython(setup);
  // Each attempt has its own folder, so two windows that start together cannot collide.
  const environment = await fs.mkdtemp(path.join(setup.storage, prefix));
  try {
    await setup.withProgress((report, signal) =>
      install(python, wheel, environment, setup, report, signal),
    );
  } catch (error) {
    await remove(environment);
    throw error;
  }
  for (const folder of folders.filter((f) => !f.startsWith(prefix))) {
    await remove(path.join(setup.storage, folder));
  }
  return pythonIn(environment);
}

function pythonIn(environment: string): string {
  return path.join(environment, WINDOWS ? "Scripts/python.exe" : "bin/python");
}

/** An environment breaks when the Python that it was made from is upgraded or removed. */
async function works(environment: string, setup: Installation): Promise<boolean> {
  try {
    await fs.access(path.join(environment, "installed"));
    await run(pythonIn(environment), ["-c", "import whydl"], setup);
    return true;
  } catch {
    return false;
  }
}

async function findPython(setup: Installation): Promise<string> {
  const tooOld: string[] = [];
  for (const name of setup.pythonPath ? [setup.pythonPath] : PYTHONS) {
    const python = await findExecutable(name);
    if (!python) {
      continue;
    }
    const output = await run(python, ["--version"], setup).catch(() => "");
    const [version, major, minor] = /(\d+)\.(\d+)/.exec(output) ?? [];
    if (Number(major) * 100 + Number(minor) >= 311) {
      return python;
    }
    if (version) {
      tooOld.push(`${python} is ${version}`);
    }
  }
  const none = setup.pythonPath ? `"${setup.pythonPath}" does not run` : "none is on the PATH";
  throw new SetupError(
    `whydl needs Python 3.11 or later, and ${tooOld[0] ?? none}. ` +
      "Install one, or give its full path in whydl.pythonPath.",
    "whydl.pythonPath",
  );
}

async function install(
  python: string,
  wheel: string,
  environment: string,
  setup: Installation,
  report: (step: string) => void,
  signal: AbortSignal,
): Promise<void> {
  const step = async (program: string, args: string[], failure: string, advice: string) => {
    try {
      await run(program, args, setup, signal);
    } catch (error) {
      const message = signal.aborted
        ? "Installing the whydl server was cancelled."
        : `whydl could not ${failure} (${cause((error as Error).message)}). ${advice}`;
      throw new SetupError(message, "whydl.pythonPath");
    }
  };
  report("making a Python environment");
  await step(
    python,
    ["-m", "venv", environment],
    `make an environment with ${python}`,
    "On Debian and Ubuntu, install python3-venv; or name another Python in whydl.pythonPath.",
  );
  report("installing the server and its libraries");
  await step(
    pythonIn(environment),
    ["-m", "pip", "install", "--disable-pip-version-check", "--no-input", "--prefer-binary", wheel],
    "install its libraries with pip",
    "Check the network and pip's configuration, or name another Python in whydl.pythonPath.",
  );
  await fs.writeFile(path.join(environment, "installed"), "");
}

/** The line of a tool's output that best says what went wrong. */
function cause(output: string): string {
  const lines = output.split("\n").filter((line) => line.trim());
  const line = lines.find((line) => /^error|ensurepip/i.test(line)) ?? lines.at(-1) ?? "no output";
  return line
    .trim()
    .replace(/^error:\s*/i, "")
    .slice(0, 200);
}

function run(
  python: string,
  args: string[],
  setup: Installation,
  signal?: AbortSignal,
): Promise<string> {
  setup.log([python, ...args].join(" "));
  return new Promise((resolve, reject) => {
    const options = { cwd: setup.storage, signal, maxBuffer: 1 << 26, windowsHide: true };
    execFile(python, ["-I", ...args], options, (error, stdout, stderr) => {
      const output = (stdout + stderr).trim();
      if (output) {
        setup.log(output);
      }
      if (error) {
        reject(new Error(output || error.message));
      } else {
        resolve(output);
      }
    });
  });
}

async function remove(folder: string): Promise<void> {
  await fs.rm(folder, { recursive: true, force: true }).catch(() => undefined);
}
