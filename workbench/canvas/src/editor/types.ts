// What workbench/editor publishes. The scene's parts are those of layouts/notation/elements.py.
export type Point = readonly [x: number, y: number];
export type Port = readonly [node: string, name: string];
export type Side = "west" | "north" | "east" | "south";
/** The name of a stroke. The palette has its dashes. */
export type Line = string;
export type Shape = "factor" | "equality" | "clamp" | "observation" | "unity" | "readout" | "word" | "frame";

export interface Box {
  left: number;
  top: number;
  right: number;
  bottom: number;
}

export interface Label {
  text: string;
  x: number;
  y: number;
  width: number;
  height: number;
  size: number;
  /** The point, measured from the centre, that stays in place when the label is enlarged. */
  anchor: Point;
  max_scale: number;
}

export interface ScenePort {
  /** The output of a linear map: it gets an arrowhead, and the glyph turns to point at it. */
  arrow: boolean;
  optional: boolean;
  name: string;
  symbol: string;
  side: Side;
  dx: number;
  dy: number;
  marker: "none" | "filled" | "open";
  line: Line | null;
  family: string | null;
  lead: Point[];
}

export interface Outline {
  shape: Shape;
  symbol: string;
  width: number;
  height: number;
  ports: ScenePort[];
}

export interface SceneNode extends Outline {
  id: string;
  kind: string;
  x: number;
  y: number;
  label: Label | null;
  parent: string | null;
  structured: boolean;
}

export interface SceneEdge {
  id: string;
  ends: [Port, Port];
  points: Point[];
  line: Line;
  label: Label | null;
  parent: string | null;
}

export interface ScenePlate {
  members: string[];
  name: string;
  box: Box;
  label: Label;
}

export interface Note {
  id: string;
  text: string;
  /** The top left corner. */
  position: Point;
}

export interface Drawing {
  scene: { nodes: SceneNode[]; edges: SceneEdge[]; plates: ScenePlate[]; bounds: Box };
  /** The names of the nodes and edges that have one. */
  names: [id: string, name: string][];
  /** The ports without a wire. */
  free: Port[];
  notes: Note[];
  /** By id, how each note is enlarged when the view is zoomed out. */
  noteRooms: Record<string, Label>;
  /** Counts the times that the whole document was replaced. */
  opened: number;
}

export interface Problem {
  message: string;
  severity: "error" | "warning";
  /** The visible nodes and edges that it concerns. */
  places: string[];
  /** What its obvious remedy is called, if it has one. */
  fix: string | null;
}

export interface Verdict {
  proper: boolean;
  errors: number;
  warnings: number;
  openPorts: number;
  problems: Problem[];
  faulty: string[];
}

export interface PaletteItem {
  kind: string;
  word: string;
  group: string;
  title: string;
  summary: string;
  outline: Outline;
  removable: boolean;
}

export interface PaletteTopic {
  dashes: [line: Line, lengths: number[]][];
  groups: string[];
  /** The groups that start closed. */
  folded: string[];
  items: PaletteItem[];
  /** Strokes for the symbols that fonts cannot be trusted with. */
  symbols: [symbol: string, path: string][];
}

export type Target = { port: Port } | { edge: string };

export interface Refusal {
  reason: string;
  /** Whether an exp link between the two would do. */
  linkable: boolean;
}

export interface Columns {
  names: string[];
  constant: boolean;
  where: [column: string, value: string] | null;
}

export interface Slider {
  low: number;
  high: number;
  log: boolean;
}

export interface Grid {
  x: Point;
  y: Point;
  resolution: number;
  constant: boolean;
}

export interface Values {
  /** Null where there are too many to type. */
  text: string | null;
  summary: string;
  single: boolean;
  inDotProduct: boolean;
  /** What its ports take beside numbers and vectors. */
  takes: "numbers" | "matrix" | "labels" | "groups" | "states";
  /** For an index with values: the plate of its groups, or "" for its own name. */
  groups: string | null;
  /** The plate that a table's rows should go on. */
  rowPlate: string;
  /** How many other nodes have its name, and so its values. */
  sharedWith: number;
  slider: Slider | null;
  grid: Grid | null;
  columns: Columns | null;
}

export interface TableNumbers {
  /** The last one runs across, and the others down. */
  axes: { name: string; states: string[] }[];
  /** Null where there are too many to show. */
  rows: number[][] | null;
  /** The rows that do not add up to one. */
  wrong: number[];
}

export interface Category {
  name: string;
  label: string;
  edges: string[];
  states: string[];
  observable: boolean;
}

export interface Bars {
  observed: string | null;
  probabilities: number[] | null;
}

export interface Details {
  id: string;
  kind: string;
  title: string;
  summary: string;
  name: string;
  /** What its variable is called in results, also while it has no name. */
  shownAs: string;
  plates: string[];
  /** The plates that it is on, with those that come from its neighbours. */
  allPlates: string[];
  /** The word whose definition it belongs to. */
  within: string | null;
  /** The edge whose belief and messages it shows. */
  edge: string | null;
  values: Values | null;
  /** The category that it is, or that it draws. */
  states: { edge: string; name: string; text: string } | null;
  table: TableNumbers | null;
  paths: Paths | null;
  /** For a precision gate: the plate of its experts. */
  experts: string;
  structured: { on: boolean; ports: string[] } | null;
  /** For a delay: the plate that it names, and the one that it steps along. */
  along: { own: string; inferred: string } | null;
  variable: { gaussian: boolean; dim: number | null; inferredDim: number | null; diagonal: boolean } | null;
  word: { name: string; symbol: string; uniform: boolean; uses: number; expanded: boolean } | null;
}

export interface Inspection {
  title: string;
  plates: { name: string; size: number | null; fromData: boolean }[];
  nodes: string[];
  item: Details | null;
}

export interface TableTopic {
  name: string;
  rows: number;
  columns: { name: string; numeric: boolean; time: boolean }[];
  notes: string[];
}

/** A route's routers and leaves, from the top down. */
export interface Paths {
  route: string;
  rows: { leaf: boolean; index: number; name: string; depth: number; side: "" | "+" | "−" }[];
}
