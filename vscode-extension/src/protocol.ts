/** What the extension and the server say to each other beyond standard LSP. */

export const SCHEME = "whydl";
export const LANGUAGES = { textbook: "datalog", souffle: "datalog-souffle" } as const;
export const PAGE_LANGUAGE = "datalog-explanation";
/** A page that lists facts has this many at most, from this line on. */
export const ROWS_PER_PAGE = 1000;
export const FIRST_ROW = 3;

/** The notification `whydl/status`. */
export interface Status {
  program: string;
  /** The open documents that belong to the program: its text, its facts and its pages. */
  documents: string[];
  /** Those of them that are Datalog, whatever language their suffix has. */
  sources?: string[];
  /** The options of each of those pages, as `whydl.setView` takes them. */
  views?: Record<string, object>;
  /** The URIs given to `whydl.onScreen` that stand for this program, which may have moved. */
  held?: string[];
  dialect: keyof typeof LANGUAGES;
  state: "evaluating" | "ready" | "outOfDate" | "notEvaluated";
  detail: string;
  /** In the state "ready": how many queries were refused, failed or were stopped. */
  unanswered?: number;
  /** The attached folder or file. */
  facts: string | null;
  /** Differs whenever the results may. */
  revision: string;
}

/** The result of the command `whydl.factAt`. */
export interface Context {
  program: string;
  /** The fact under the cursor, if there is one. */
  fact: string | null;
  /** The fact that the document explains, if it is such a page. */
  subject: string | null;
  /** The query under the cursor, and all of the program's. */
  query: string | null;
  queries: string[];
  /** A query about the relation under the cursor, for each of its instances. */
  patterns?: string[];
}

/** The result of the command `whydl.search`. */
export interface Findings {
  /** Whether the text is a fact, a query or a relation's name. */
  isQuestion: boolean;
  /** Some of the `total` facts that match, and the relations whose names do. */
  facts: string[];
  /** The same facts as pages show them, which can be asked about too. */
  shown: string[];
  total: number;
  relations: { name: string; size: number | null }[];
  /** What is not evaluated. `note` says so, or that the results are out of date. */
  unsearched: string[];
  note: string;
}

/** An item of the result of the command `whydl.relations`. */
export interface RelationInfo {
  name: string;
  /** The instance that it belongs to, or "". */
  component: string;
  /** Null if it is not evaluated. */
  size: number | null;
  /** Why it cannot be evaluated, if it cannot. */
  cause?: string | null;
  role: "input" | "derived" | "output";
  place: Omit<Place, "text">;
}

/** A line of a file, counted from 1, and how to name it. */
export interface Place {
  uri: string;
  line: number;
  text: string;
}

export interface GraphNode {
  text: string;
  /** The text as pages show it. */
  shown?: string;
  kind: "derived" | "input" | "condition";
  /** For a line of a failed attempt, whether it holds, fails, or is a fact near a missing one. */
  status: string | null;
  label: string | null;
  place: Place | null;
  children: number[];
  /** Whether the brief form opens this step, and whether `hide` names its relation. */
  open: boolean;
  hidden: boolean;
  /** If a run starts here: the number of its steps, and the node at its other end. */
  run: { steps: number; from: number } | null;
}

export interface Proof {
  root: number;
  nodes: GraphNode[];
  /** The facts of the support. */
  support: string[];
}

/** The result of the command `whydl.proofs`. */
export interface Proofs {
  fact: string;
  summary: string;
  proofs: Proof[];
  /** For a fact that does not hold: the rule instance that comes closest. */
  attempt?: Proof;
  complete: boolean;
  outOfDate: boolean;
}

/** The message to the proof graph. `question` differs each time that the user asks anew. */
export type GraphUpdate = Proofs & { question: number };

/** Messages from the proof graph to the extension. */
export type GraphMessage = { type: "ready" } | { type: "more" } | { type: "open"; place: Place };
