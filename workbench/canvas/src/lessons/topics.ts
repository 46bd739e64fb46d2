// What workbench/lessons publishes.
import type { Picture, Scale } from "../results/picture";
import { useSend, useTopic } from "../shell/bridge";

export interface Card {
  slug: string;
  title: string;
  summary: string;
  formula: string;
  minutes: number;
  /** Begins a group, which the cards after it join. */
  heading: string;
}

export type Arrow = [tailX: number, tailY: number, tipX: number, tipY: number];

/** A value is null where the graph has lost what the control sets. */
export type Control = { label: string } & (
  | ({ kind: "knob"; value: number | null } & Scale)
  | { kind: "choice"; value: string | null; options: string[] }
  | { kind: "arrow"; value: Arrow | null }
  | { kind: "click"; value: unknown; options: string[] }
);

export interface Step {
  place: string;
  slug: string;
  index: number;
  titles: string[];
  text: string;
  /** Whether the step is about the message player. */
  player: boolean;
  task: string | null;
  controls: Control[];
  /** Whether the step expects a graph other than the one that the user's edits have left. */
  unarranged: boolean;
}

export interface Chart {
  kind: "chart";
  slot: string;
  title: string;
  /** The names of the horizontal and the vertical axis. */
  axis: string;
  upright: string;
  key: { label: string; colour: string; mark: "line" | "dashed" | "dots" | "band" | "intervals" | "bars" }[];
}

export interface MapItem {
  kind: "map";
  picture: Picture;
  points: [x: number, y: number, label: number][];
}

export type Item = Chart | MapItem | { kind: "note"; text: string } | { kind: "caption"; text: string } | { kind: "table"; header: string[]; rows: string[][]; typeset: boolean };

export interface Plots {
  place: string;
  items: Item[];
  trouble: string;
  retry: boolean;
  verdict: { done: boolean; text: string; settled: boolean } | null;
}

export const useGallery = () => useTopic<Card[]>("lessons.gallery") ?? [];
export const useStep = () => useTopic<Step | null>("lessons.step");
export const usePlots = () => useTopic<Plots | null>("lessons.plots");

export function useControl(step: Step) {
  const send = useSend();
  return (control: Control, value: number | string | number[], released = true) =>
    send("lessons.use", { place: step.place, control: step.controls.indexOf(control), value, released });
}
