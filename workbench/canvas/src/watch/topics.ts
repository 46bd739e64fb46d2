// What workbench/watch publishes.
export type Family = string;

/** The forward or the backward pass along a chain, over a few of its steps. */
export interface Pass {
  forward: boolean;
  /** The names of those steps, earliest first. */
  copies: string[];
  /** Whether the chain has more steps before and after them. */
  earlier: boolean;
  later: boolean;
}

/** One direction of one edge. Ids are those of the graph with its words expanded. */
export interface Hop {
  edge: string;
  sender: string;
  receiver: string;
  family: Family;
  caption: string;
  states: string[];
  pass: Pass | null;
}

type History = [since: number, text: string, bars?: number[]][];

export interface Script {
  hops: Hop[];
  steps: [hop: number, detail: string][];
  /** By the play head's position, the latest message's probabilities, if it is about a category. */
  bars: Record<number, number[] | undefined>;
  /** By the play head's position, the latest message's place among the copies of its pass. */
  chainSteps: Record<number, number | undefined>;
  beliefs: { name: string; label: string; history: History }[];
  /** What each variable along a chain shows while a pass is under way. An empty text is no belief yet. */
  passLabels: Record<string, History>;
  /** How many messages have been sent by the end of each whole sweep. */
  sweepEnds: number[];
  freeEnergy: number[];
  converged: boolean;
}

export interface Plate {
  name: string;
  size: number;
  index: number;
  /** The followed copy's group or date; "" if the copies have no names. */
  label: string;
}

export interface BeliefLabel {
  name: string;
  label: string;
  edges: string[];
  /** Null until the run is over. */
  text: string | null;
  known: boolean;
  /** Whether it is a category that a click has observed. */
  evidence: boolean;
  /** Empty unless it is a category. */
  states: string[];
}

export interface Densities {
  x: number[];
  log: boolean;
  curves: ({ heights: number[] } | { at: number } | null)[];
}

export interface EdgeView {
  edge: string;
  step: number | null;
  dim: number;
  /** Whether its arrays show only their first rows and columns. */
  cut: boolean;
  component: number;
  /** The components' names, if they have any. */
  components: string[] | null;
  /** The belief, then the message from each end. */
  rows: {
    title: string;
    /** For a message that the play head has not reached: its number. */
    due: number | null;
    family: Family | null;
    numbers: [label: string, value: number | null][];
    note: string;
    bars?: number[];
    /** Vectors, as one row, and matrices. */
    arrays?: [label: string, rows: (number | null)[][]][];
  }[];
  plot: Densities | null;
}
