import type { CSSProperties } from "react";
import type { Branch, Way } from "./topics";

const percent = (share: number) => (share > 0 && share < 0.005 ? "<1%" : share < 1 && share >= 0.995 ? ">99%" : `${Math.round(100 * share)}%`);

/** A routing tree as an outline, which stays readable at any depth. With a `way`, the shares are that row's. */
export function Tree({ branches, way, brief }: { branches: Branch[]; way?: Way | null; brief?: boolean }) {
  const chances = way?.leaves?.length === branches[0].leaves.length ? way.leaves : null;
  const likeliest = chances?.indexOf(Math.max(...chances));
  function item(at: number) {
    const { depth, answer, text, detail, leaves, share, colour } = branches[at];
    const end = branches.findIndex((other, index) => index > at && other.depth <= depth);
    const below = branches.flatMap((other, index) => (index > at && (end < 0 || index < end) && other.depth === depth + 1 ? [index] : []));
    const reached = chances ? leaves.reduce((sum, leaf) => sum + chances[leaf], 0) : share;
    const taken = likeliest === undefined ? undefined : leaves.includes(likeliest);
    return (
      <li key={at} data-taken={taken}>
        <div title={`${text}\n${detail}`} style={{ "--share": `${100 * reached}%`, "--colour": colour } as CSSProperties} data-leaf={!below.length}>
          {answer && <em>{answer}</em>}
          <span><b>{text}</b>{detail && !(brief && below.length) && <small> {detail}</small>}</span>
          {depth > 0 && <data value={reached}>{percent(reached)}</data>}
        </div>
        {below.length > 0 && <ul>{below.map(item)}</ul>}
      </li>
    );
  }
  return <ul className="tree" aria-label="Routing tree" data-brief={brief}>{item(0)}</ul>;
}
