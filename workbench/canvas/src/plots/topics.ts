// What workbench/plots/panel.py and pinning.py publish.
import type { Picture } from "../results/picture";
import { useTopic } from "../shell/bridge";

export interface Offer {
  opened: number;
  kinds: { value: string; label: string }[];
  chain: boolean;
  /** Whether the model is one router, which can be opened as the paper's. */
  paper: boolean;
  steps: number;
  /** The name of the table whose rows are predicted. */
  table: string | null;
}

export interface Option {
  name: string;
  label: string;
  choices: string[];
  value: string;
}

/** One line of a tree's outline, each router before what lies below it. */
export interface Branch {
  depth: number;
  answer: string;
  text: string;
  detail: string;
  leaves: number[];
  share: number;
  colour?: string;
}

/** The followed row, and its probability of each leaf. */
export interface Way {
  row: number;
  leaves: number[] | null;
}

export interface Points {
  x: number[];
  y: number[];
  values: number[];
  rows: number[];
}

export interface Pane {
  slot: string;
  /** Why there is no plot. */
  trouble?: string;
  title?: string;
  key?: { label: string; mark: string; colour: string; opacity: number }[];
  notes?: string[];
  /** A word and a sentence on how the intervals were found. */
  basis?: [string, string];
  /** A plot that is no chart has these, and leaves its slot unused. */
  maps?: Picture[];
  points?: Points | null;
  tree?: Branch[];
}

export interface Shown {
  kind: string;
  /** The current model's, then the pinned one's. */
  panes: Pane[];
  options: Option[];
}

/** One row of the comparison: pinned, current and their difference. */
export interface Compared {
  cells: string[];
  verdict: string;
  method?: string;
  same?: boolean;
}

export const useOffer = () => useTopic<Offer>("plots.offer");
export const useShown = (place: number) => useTopic<Record<number, Shown>>("plots.shown")?.[place];
export const usePinned = () => useTopic<{ title: string } | null>("plots.pinned") ?? null;
