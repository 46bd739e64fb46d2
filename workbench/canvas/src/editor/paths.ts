// Right-angled lines, for the moments between two scenes: a node being dragged, a wire being held.
import type { Point, Side } from "./types";

export const GRID = 10;
const STUB = 14;

export const OUTWARD: Record<Side, Point> = { west: [-1, 0], north: [0, -1], east: [1, 0], south: [0, 1] };

export const plus = (a: Point, b: Point, times = 1): Point => [a[0] + b[0] * times, a[1] + b[1] * times];
export const distance = (a: Point, b: Point): number => Math.hypot(a[0] - b[0], a[1] - b[1]);
export const snap = ([x, y]: Point): Point => [Math.round(x / GRID) * GRID, Math.round(y / GRID) * GRID];
export const svgPath = (points: readonly Point[]): string => `M${points.join("L")}`;

const heading = (from: Point, to: Point): Point => [Math.sign(to[0] - from[0]), Math.sign(to[1] - from[1])];

/** Corners cost a little, and doubling back costs a lot. */
function cost(points: Point[]): number {
  const steps = points.slice(1).map((point, i) => heading(points[i], point)).filter(([x, y]) => x || y);
  return steps.slice(1).reduce((sum, [x, y], i) => sum + [10, 1, 0][x * steps[i][0] + y * steps[i][1] + 1], 0);
}

/** The path from `a`, leaving along `outOfA`, to `b`, whose port faces `outOfB`. */
export function elbow(a: Point, outOfA: Point, b: Point, outOfB: Point): Point[] {
  const [p, q] = [plus(a, outOfA, STUB), plus(b, outOfB, STUB)];
  const [x, y] = [(p[0] + q[0]) / 2, (p[1] + q[1]) / 2];
  const middles: Point[][] = [[[x, p[1]], [x, q[1]]], [[p[0], y], [q[0], y]], [[p[0], q[1]]], [[q[0], p[1]]]];
  return middles.map((middle) => [a, p, ...middle, q, b]).reduce((best, next) => (cost(next) < cost(best) ? next : best));
}

/** A polyline whose two ends have moved. */
export function stretched(points: readonly Point[], first: Point, last: Point): Point[] {
  if (points.length < 2 || distance(first, last) === 0) return points.map((point) => plus(point, first));
  const [start, second, before, end] = [points[0], points[1], points[points.length - 2], points[points.length - 1]];
  return elbow(plus(start, first), heading(start, second), plus(end, last), heading(end, before));
}

/** A polyline with the segment nearest `grip` slid sideways to pass through `to`. An end keeps a stub at its port. */
export function slid(points: readonly Point[], grip: Point, to: Point): Point[] {
  const indices = points.slice(1).map((_, index) => index);
  const at = least(indices, (index) => distance(nearestOn(points.slice(index, index + 2), grip), grip)) ?? 0;
  const [a, b] = [points[at], points[at + 1]];
  const along = heading(a, b);
  const across = (point: Point): Point => (along[0] ? [point[0], to[1]] : [to[0], point[1]]);
  const before = at > 0 ? points.slice(0, at) : [a, plus(a, along, STUB)];
  const after = at < points.length - 2 ? points.slice(at + 2) : [plus(b, along, -STUB), b];
  return [...before, across(before[before.length - 1]), across(after[0]), ...after];
}

export function nearestOn(points: readonly Point[], [x, y]: Point): Point {
  const within = (value: number, a: number, b: number) => Math.min(Math.max(value, Math.min(a, b)), Math.max(a, b));
  const feet = points.slice(1).map((b, i): Point => [within(x, points[i][0], b[0]), within(y, points[i][1], b[1])]);
  return least(feet, (foot) => distance(foot, [x, y])) ?? points[0];
}

export function least<T>(items: readonly T[], measure: (item: T) => number, under = Infinity): T | undefined {
  let best: T | undefined;
  for (const item of items) {
    const value = measure(item);
    if (value < under) [best, under] = [item, value];
  }
  return best;
}
