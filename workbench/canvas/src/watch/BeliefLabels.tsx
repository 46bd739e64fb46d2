// The followed copy's beliefs, written beside their edges.
import { useMemo } from "react";
import { type Geometry, useDrawing } from "../editor/geometry";
import { useEditor } from "../editor/store";
import { useTopic } from "../shell/bridge";
import { Bars, MAX_BARS } from "./Bars";
import { passAt } from "./ChainStrip";
import { place } from "./placement";
import type { Head } from "./player";
import type { BeliefLabel } from "./topics";

// In pixels at a scale of one. An unknown gets room for any text, so that its label stays put as its numbers change.
const CHARACTER = 5.9;
const HEIGHT = 17;
const BELIEF_CHARACTERS = 14;
const [BARS_WIDTH, BAR_HEIGHT] = [104, 12];
const MAX_NAME_LENGTH = 8;

/** A longer name is on the canvas already, and so is that of an observation. */
const short = (name: string, known: boolean) => (name.length <= (known ? 1 : MAX_NAME_LENGTH) ? name : "");

interface Props {
  geometry: Geometry;
  head: Head | null;
  scale: number;
}

function Labels({ labels, geometry, head, scale }: Props & { labels: BeliefLabel[] }) {
  const wanted = labels.map(({ edges, label, text, known, states }) => {
    if (states.length && !known) return { edges, width: BARS_WIDTH * scale, height: (Math.min(states.length, MAX_BARS) * BAR_HEIGHT + HEIGHT) * scale };
    const vector = text?.includes("(");
    const characters = short(label, known).length + 2 + (known || vector ? (text ?? "").length : BELIEF_CHARACTERS);
    return { edges, width: characters * CHARACTER * scale, height: HEIGHT * scale };
  });
  const { plates } = useDrawing().scene;
  const places = useMemo(() => place(wanted, geometry, plates, scale), [JSON.stringify(wanted), geometry, plates]);
  const histories = useMemo(() => new Map(head?.script.beliefs.map(({ name, history }) => [name, history])), [head?.script]);
  const passing = new Map(head && passAt(head) ? Object.entries(head.script.passLabels) : []);
  return labels.map(({ name, label, text, known, states }, index) => {
    const history = passing.get(name) ?? (known ? undefined : histories.get(name));
    const latest = head ? history?.findLast(([since]) => since <= head.step) : undefined;
    const shown = latest?.[1] ?? (head && !known ? "" : text);
    const at = places[index];
    if (!at || !shown) return null;
    const state = known ? "known" : head?.step && latest?.[0] === head.step ? "updated" : "";
    return (
      <div key={name}>
        <svg className="watch-leader">
          <path d={`M${at.foot}L${at.centre}`} />
          <circle cx={at.foot[0]} cy={at.foot[1]} r={2.5} />
        </svg>
        <div className={`watch-belief ${state}`} data-testid="belief" data-variable={name} style={{ left: at.centre[0], top: at.centre[1] }}>
          {short(label, known) && <i>{label}</i>}
          {latest?.[2] && !known ? <Bars states={states} probabilities={latest[2]} /> : <span>{shown}</span>}
        </div>
      </div>
    );
  });
}

export function BeliefLabels(props: Props) {
  const labels = useTopic<BeliefLabel[] | null>("watch.labels");
  const dragging = useEditor((state) => state.moved.size > 0);
  // Outside a replay, the editor draws each category's bars itself.
  const shown = labels?.filter(({ states, known, evidence }) => props.head || (known && !evidence) || !states.length);
  return shown && !dragging ? <Labels labels={shown} {...props} /> : null;
}
