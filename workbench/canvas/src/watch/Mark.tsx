// Each family has a shape and a letter as well as a colour.
import type { Family, Hop } from "./topics";

const CIRCLE = "M-10 0a10 10 0 1 0 20 0a10 10 0 1 0-20 0";

interface Look {
  name: string;
  letters: string;
  outline: string;
  colour: string;
}

const LOOKS: Partial<Record<Family, Look>> = {
  gaussian: { name: "Gaussian", letters: "N", outline: CIRCLE, colour: "var(--gaussian)" },
  gamma: { name: "Gamma", letters: "G", outline: "M-9-9h18v18h-18z", colour: "var(--gamma)" },
  "log-normal": { name: "log-normal", letters: "LN", outline: "M0-12.5 12.5 0 0 12.5-12.5 0z", colour: "var(--log-normal)" },
  "log-gamma": { name: "log-gamma", letters: "LG", outline: "M-6-10h12l6 10-6 10h-12l-6-10z", colour: "var(--log-gamma)" },
  categorical: { name: "categorical", letters: "C", outline: "M-11-4a4 4 0 0 1 4-4h14a4 4 0 0 1 4 4v8a4 4 0 0 1-4 4h-14a4 4 0 0 1-4-4z", colour: "var(--categorical)" },
  beta: { name: "Beta", letters: "B", outline: "M-11 9V1a11 11 0 0 1 22 0v8z", colour: "var(--probability)" },
  dirichlet: { name: "Dirichlet", letters: "D", outline: "M0-15 14 9h-28z", colour: "var(--probability)" },
  wishart: { name: "Wishart", letters: "W", outline: "M0-12 12-3 7.5 11h-15L-12-3z", colour: "var(--gamma)" },
  mixture: { name: "mixture", letters: "M", outline: CIRCLE, colour: "var(--ink)" },
  discrete: { name: "count or outcome", letters: "#", outline: CIRCLE, colour: "var(--ink)" },
  point: { name: "known value", letters: "δ", outline: CIRCLE, colour: "var(--ink)" },
};

/** A family that has no look of its own goes by its name and its initial. */
export const lookOf = (family: Family): Look =>
  LOOKS[family] ?? { name: family, letters: [...family][0].toUpperCase(), outline: CIRCLE, colour: "var(--ink)" };

export function Mark({ family }: { family: Family }) {
  const { letters, outline, colour } = lookOf(family);
  return (
    <svg className="watch-mark" viewBox="-13 -13 26 26" aria-hidden>
      <path d={outline} fill={colour} />
      <text fontSize={letters.length > 1 ? 9.5 : 12}>{letters}</text>
    </svg>
  );
}

/** The families that a recording sends. */
export const Legend = ({ hops }: { hops: Hop[] }) => (
  <ul className="watch-legend" aria-label="Message families">
    {Object.keys(LOOKS).filter((family) => hops.some((hop) => hop.family === family)).map((family) => (
      <li key={family}><Mark family={family} />{lookOf(family).name}</li>
    ))}
  </ul>
);
