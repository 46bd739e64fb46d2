// What workbench/watch publishes.
export type Family = "gaussian" | "gamma" | "log-normal" | "log-gamma" | "point" | "discrete";

/** One direction of one edge. Ids are those of the graph with its words expanded. */
export interface Hop {
  edge: string;
  sender: string;
  receiver: string;
  family: Family;
  caption: string;
}

export interface Script {
  hops: Hop[];
  steps: [hop: number, detail: string][];
  beliefs: { name: string; label: string; history: [since: number, text: string][] }[];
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
  }[];
  plot: Densities | null;
}
