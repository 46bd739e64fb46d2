// What workbench/forecast/tab.py publishes and accepts.
export const ROLES = ["target", "expert", "feature", "time", "series", "split", "unused"] as const;
export type Role = (typeof ROLES)[number];
export type Metric = "mse" | "mae" | "nll" | "coverage95";

export interface Options {
  models: { model: string; title: string }[];
  neural: boolean;
  test_fraction: { experts: number; series: number };
}

export interface UploadedTable {
  serial: number;
  name: string;
  rows: number;
  sheet: string | null;
  sheets: string[];
  columns: { name: string; sample: string; role: Role; code?: string }[];
  notes: string[];
}

export interface Scored extends Record<Metric, number | null> {
  model: string;
  title: string;
  intervals: Record<Metric, [number | null, number | null]>;
  test_rows: number;
  parameters: number;
  converged: boolean;
}

export interface Failed {
  model: string;
  title: string;
  failure: string;
}

export interface View {
  model: string;
  dimension: number;
  series: number;
  corrected: boolean;
}

export interface Result extends View {
  /** Counts the runs, which choosing another view does not. */
  run: number;
  title: string;
  targets: string[];
  series_names: string[];
  has_series_graph: boolean;
  /** What the shares' bands show, if there are any. */
  bands: "corrected" | "variational" | null;
  why_uncorrected: string | null;
  fit_rows: number;
  has_graph: boolean;
  models: (Scored | Failed)[];
  verdict: string | null;
  notes: string[];
  experts: { name: string; share: number; colour: string }[];
  other_experts: number;
  /** How many rows make one point of the shares' plot. */
  pooled: number;
}

export const viewOf = ({ model, dimension, series, corrected }: View): View => ({ model, dimension, series, corrected });
export const isScored = (row: Scored | Failed): row is Scored => !("failure" in row);
