// The probabilities of each single category, as bars beside its edge. A click observes a state, or releases it.
import { type CSSProperties, memo, useMemo } from "react";
import { useSend, useTopic } from "../shell/bridge";
import { around, type Place, place } from "../watch/placement";
import { usePlayer } from "../watch/player";
import { Geometry, useDrawing } from "./geometry";
import { useEditor } from "./store";
import type { Bars, Box, Category, Drawing } from "./types";

const WIDTH = 76;
const ROW = 12;
const FRAME = 4;

const wantedBy = ({ edges, states }: Category) => ({ edges, width: WIDTH, height: ROW * (states.length + 1) + FRAME });

/** Where the bars stand while nothing is dragged. */
export function barBoxes(categories: Category[], { nodes, edges, plates }: Drawing["scene"]): Box[] {
  const byId = <T extends { id: string }>(items: T[]) => new Map(items.map((item) => [item.id, item]));
  const wanted = categories.map(wantedBy);
  const places = wanted.length ? place(wanted, new Geometry(byId(nodes), byId(edges), new Map(), null), plates, 1) : [];
  return places.flatMap((at, index) => (at ? around(at.centre, WIDTH, wanted[index].height) : []));
}

/** Only certainty reads as 0% or 100%. */
function percent(share: number): string {
  const rounded = Math.round(100 * share);
  return rounded === 0 && share > 0 ? "<1%" : rounded === 100 && share < 1 - 4 * Number.EPSILON ? ">99%" : `${rounded}%`;
}

function Card({ category, at, bars }: { category: Category; at: Place; bars: Bars }) {
  const send = useSend();
  const { name, label, states, observable } = category;
  const { observed, probabilities } = bars;
  return (
    <div className={`bars nopan ${observed === null ? "" : "observed"}`} role="group" aria-label={`States of ${label}`} style={{ left: at.centre[0], top: at.centre[1], width: WIDTH }}>
      <b title={label}>{label}</b>
      {states.map((state, index) => {
        const [share, pressed] = [probabilities?.[index], state === observed];
        return (
          <button
            key={state}
            type="button"
            aria-pressed={pressed}
            disabled={!observable && !pressed}
            title={pressed ? `Release ${label}` : `${observable ? "Observe that " : ""}${label} is ${state}`}
            style={{ "--share": `${100 * (pressed ? 1 : (share ?? 0))}%` } as CSSProperties}
            onClick={() => send("editor.observe", { name, state })}
          >
            <span>{state}</span>
            {share !== undefined && <data value={share}>{percent(share)}</data>}
          </button>
        );
      })}
    </div>
  );
}

function Cards({ categories, geometry }: { categories: Category[]; geometry: Geometry }) {
  const bars = useTopic<Bars[]>("editor.bars");
  const { plates } = useDrawing().scene;
  const places = useMemo(() => place(categories.map(wantedBy), geometry, plates, 1), [categories, geometry, plates]);
  return (
    <>
      <svg className="bars-leader"><path d={places.map((at) => (at ? `M${at.foot}L${at.centre}` : "")).join("")} /></svg>
      {categories.map((category, index) => {
        const at = places[index];
        return at && bars?.[index] && <Card key={category.name} category={category} at={at} bars={bars[index]} />;
      })}
    </>
  );
}

export const CategoryBars = memo(({ geometry }: { geometry: Geometry }) => {
  const categories = useTopic<Category[]>("editor.categories");
  const dragging = useEditor((state) => state.moved.size > 0 || state.bent !== null);
  // A replay shows the beliefs of its own step instead.
  const { head } = usePlayer();
  return categories?.length && !dragging && !head ? <Cards categories={categories} geometry={geometry} /> : null;
});
