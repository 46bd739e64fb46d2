import type { ScaleContinuousNumeric } from "d3-scale";
import { formatNumber } from "../shell/format";

export type Scale = ScaleContinuousNumeric<number, number>;

/** About `count` round values, each with as few digits as tell it from its neighbours. */
export function ticks(scale: Scale, count: number, log = false): [value: number, text: string][] {
  let values = scale.ticks(count);
  const decades = values.filter((value) => value.toExponential(3).startsWith("1.000"));
  if (log && decades.length > 1) values = decades;
  if (log) values = values.filter((_, index) => index % Math.ceil(values.length / (count + 1)) === 0);
  const exact = (value: number, digits: number) => Math.abs(Number(value.toPrecision(digits)) - value) <= 1e-13 * Math.abs(value);
  const digits = [3, 4, 5, 6, 8, 10].find((digits) => values.every((value) => exact(value, digits))) ?? 12;
  return values.map((value) => [value, formatNumber(value, digits)]);
}

export function BottomAxis({ scale, y, marks }: { scale: Scale; y: number; marks: [number, string][] }) {
  const [left, right] = scale.range();
  return (
    <g className="watch-axis" transform={`translate(0 ${y})`} textAnchor="middle">
      <path d={`M${left} 0H${right}${marks.map(([value]) => `M${scale(value)} 0v4`).join("")}`} />
      {marks.map(([value, text]) => <text key={value} x={scale(value)} y={15}>{text}</text>)}
    </g>
  );
}

export const polyline = (points: [number, number][]) => `M${points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;
