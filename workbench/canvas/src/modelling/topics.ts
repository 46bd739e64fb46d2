// What workbench/modelling/dialog.py publishes and replies.
import type { Branch } from "../plots/topics";

export type Role = "outcome" | "predictor" | "routing" | "expert" | "group" | "time" | "offset" | "error" | "trials" | "unused";
export type Shape = "plain" | "log" | "standardised" | "curve" | "category";
export type Family = "normal" | "student" | "poisson" | "bernoulli" | "categorical";
export type Routing = "none" | "tree" | "mixture" | "regimes";

export interface Choice {
  role: Role;
  form: Shape;
  noise: boolean;
  slope: boolean;
  predicts: boolean;
  /** The form in which a column with another role is an offset too. */
  offset: "plain" | "log" | null;
  /** The number that stands for a missing value. */
  missing: number | null;
}

export interface Written {
  formula: string;
  family: Family;
  /** Null lets the data decide. */
  leaves?: number | null;
}

export interface Form extends Written {
  columns: Record<string, Choice>;
  routing: Routing;
  row_effect?: boolean;
  /** Whether the choices say all that the formula does. */
  exact?: boolean;
}

export interface Column {
  name: string;
  kind: string;
  numeric: boolean;
  /** A number that may stand for a missing value. */
  code: number | null;
  cells: string[];
}

export interface Preview {
  serial: number;
  /** The serial under which this table was first read. An earlier model brings its table back. */
  upload: number;
  name: string;
  rows: number;
  sheet: string | null;
  sheets: string[];
  columns: Column[];
  /** How many further columns there are, which only a formula can name. */
  more: number;
  notes: string[];
  form: Form;
}

export interface Verdict {
  error?: string;
  notes: string[];
}

/** The tree so far, while it grows. */
export interface Growth {
  text: string;
  tree: Branch[];
}

export interface Example {
  id: string;
  title: string;
  formula: string;
  text: string;
  credit: string;
}

export interface ThumbnailPath {
  d: string;
  colour: string;
  opacity: number;
  /** Of its stroke, in pixels. A path without one is filled. */
  width: number;
}
