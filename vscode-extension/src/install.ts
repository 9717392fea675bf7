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

const PYTHONS = ["python3", "python", "py", "python3.14", "python3.13", "python3.12", "python3.11"];
// A window of an older release leaves no mark on the environment that it runs.
const DAYS_KEPT_WHEN_SUPERSEDED = 14;

const isWindows = () => process.platform === "win32";

export async function findServer(setup: Installation): Promise<Command> {
  const command = await findExecutable(setup.serverPath || "whydl");
  if (command) {
    return commandFor(command, ["lsp"]);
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

/** Windows starts a batch file only through its command interpreter. */
function commandFor(file: string, args: string[]): Command {
  return isWindows() && /\.(bat|cmd)$/i.test(file)
    ? { command: process.env.ComSpec ?? "cmd.exe", args: ["/d", "/c", "call", file, ...args] }
    : { command: file, args };
}

async function findExecutable(name: string): Promise<string | undefined> {
  return (await executables(name))[0];
}

/** An absolute path, or each file of that name on the PATH. Never one in the working folder. */
async function executables(name: string): Promise<string[]> {
  const expanded = name.replace(/^~(?=[/\\])/, () => os.homedir());
  const folders = (process.env.PATH ?? "").split(path.delimiter).filter((f) => path.isAbsolute(f));
  const places = path.isAbsolute(expanded) ? [expanded] : folders.map((f) => path.join(f, name));
  const found: string[] = [];
  for (const file of places.flatMap(withSuffixes)) {
    try {
      await fs.access(file, fs.constants.X_OK);
      if (!(await fs.lstat(file)).isDirectory()) {
        found.push(file);
      }
    } catch {
      continue;
    }
  }
  return found;
}

/** The names that Windows tries for a command, by PATHEXT, of the kinds that can be started. */
function withSuffixes(place: string): string[] {
  if (!isWindows()) {
    return [place];
  }
  const suffixes = (process.env.PATHEXT ?? ".com;.exe;.bat;.cmd").toLowerCase().split(";");
  // The command interpreter would act on these characters in a batch file's path.
  const startable = /[&|<>^%!"]/.test(place) ? /\.(com|exe)$/i : /\.(com|exe|bat|cmd)$/i;
  return [place, ...suffixes.map((suffix) => place + suffix)].filter((f) => startable.test(f));
}

/** The Python of an environment that holds the bundled wheel, made now if need be. */
async function ownPython(setup: Installation): Promise<string> {
  const name = (await fs.readdir(setup.bundle)).find((file) => file.endsWith(".whl")) ?? "";
  const wheel = path.join(setup.bundle, name);
  const hash = createHash("sha256").update(await fs.readFile(wheel));
  const prefix = `server-${hash.digest("hex").slice(0, 12)}-`;

  await fs.mkdir(setup.storage, { recursive: true });
  const folders = (await fs.readdir(setup.storage)).filter((f) => f.startsWith("server-"));
  const environments = folders.map((folder) => path.join(setup.storage, folder));
  const isCurrent = (environment: string) => path.basename(environment).startsWith(prefix);
  let chosen: string | undefined;
  for (const environment of environments.filter(isCurrent)) {
    chosen ??= (await works(environment, setup)) ? environment : undefined;
  }
  chosen ??= await makeEnvironment(wheel, prefix, setup);
  await fs.writeFile(path.join(chosen, `used-by-${process.pid}`), "");
  await fs.rm(path.join(chosen, "superseded"), { force: true });
  for (const environment of environments.filter((each) => !isCurrent(each))) {
    await retire(environment).catch(() => undefined);
  }
  return pythonIn(chosen);
}

/** Tries each Python in turn, since one may lack `venv`, or wheels for its version. */
async function makeEnvironment(wheel: string, prefix: string, setup: Installation) {
  let failure: unknown;
  for await (const python of pythons(setup)) {
    // Each attempt has its own folder, so two windows that start together cannot collide.
    const environment = await fs.mkdtemp(path.join(setup.storage, prefix));
    let wasCancelled = false;
    try {
      await setup.withProgress((report, signal) => {
        signal.addEventListener("abort", () => (wasCancelled = true));
        return install(python, wheel, environment, setup, report, signal);
      });
      return environment;
    } catch (error) {
      await remove(environment);
      if (wasCancelled) {
        throw error;
      }
      failure ??= error;
    }
  }
  throw failure;
}

/** All windows share the storage, so an old environment goes only once none can be running it. */
async function retire(environment: string): Promise<void> {
  const mark = path.join(environment, "superseded");
  await fs.writeFile(mark, "", { flag: "wx" }).catch(() => undefined);
  const days = (Date.now() - (await fs.stat(mark)).mtimeMs) / 86_400_000;
  const users = (await fs.readdir(environment)).map((file) => /^used-by-(\d+)$/.exec(file)?.[1]);
  if (days > DAYS_KEPT_WHEN_SUPERSEDED && !users.some((pid) => pid && isRunning(Number(pid)))) {
    await remove(environment);
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

function pythonIn(environment: string): string {
  return path.join(environment, isWindows() ? "Scripts/python.exe" : "bin/python");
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

/** Each Python that is new enough, once. Throws if there is none. */
async function* pythons(setup: Installation): AsyncGenerator<string> {
  const tooOld: string[] = [];
  const seen = new Set<string>();
  for (const name of setup.pythonPath ? [setup.pythonPath] : PYTHONS) {
    for (const found of await executables(name)) {
      // A launcher or a shim names the real executable, which needs no command interpreter.
      const probe = "import sys; print(sys.version.split()[0], sys.executable)";
      const output = await run(found, ["-X", "utf8", "-c", probe], setup).catch(() => "");
      const [, major, minor, python] = /^(\d+)\.(\d+)\S* (.+)$/m.exec(output) ?? [];
      if (!python) {
        continue;
      }
      const real = await fs.realpath(python).catch(() => python);
      if (Number(major) * 100 + Number(minor) < 311) {
        tooOld.push(`${found} is ${major}.${minor}`);
      } else if (!seen.has(real)) {
        seen.add(real);
        yield python;
      }
    }
  }
  if (seen.size) {
    return;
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
    const start = commandFor(python, ["-I", ...args]);
    execFile(start.command, start.args, options, (error, stdout, stderr) => {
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
