import { Maximize2, Minimize2, Pin, PinOff } from "lucide-react";
import { type CSSProperties, useEffect, useRef, useState } from "react";
import { useRun } from "../results/RunStatus";
import { useSend } from "../shell/bridge";
import { Splitter, useSideSize } from "../shell/Resizing";
import { Button, IconButton, Tabs } from "../shell/ui";
import { Comparison } from "./Comparison";
import { PlotView } from "./PlotView";
import { type Offer, useOffer, usePinned } from "./topics";
import "./plots.css";

const ALL = "all";
/** From this width on there is room for several plots at once. */
const WIDE = 700;
const PINNED_WIDTH = 660;
const MIN_HEIGHT = 120;

/** The plots that suit the graph, if there are any. */
export function Plots() {
  const offer = useOffer();
  return offer?.kinds.length ? <Panel offer={offer} /> : null;
}

/** The element's width, which is 0 while it is folded away. */
function useVisibleWidth() {
  const element = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(0);
  useEffect(() => {
    const container = element.current as HTMLDivElement;
    const fold = container.closest("details");
    const measure = () => setWidth(fold && !fold.open ? 0 : container.offsetWidth);
    const observer = new ResizeObserver(measure);
    observer.observe(container);
    fold?.addEventListener("toggle", measure);
    return () => {
      observer.disconnect();
      fold?.removeEventListener("toggle", measure);
    };
  }, []);
  return [element, width] as const;
}

function Panel({ offer }: { offer: Offer }) {
  const send = useSend();
  const run = useRun();
  const pinned = usePinned();
  const side = useSideSize();
  const [panel, width] = useVisibleWidth();
  const [height, setHeight] = useState<number | null>(null);
  const [choice, setChoice] = useState({ opened: -1, kind: "" });
  const choose = (kind: string) => setChoice({ opened: offer.opened, kind });

  const wide = width >= WIDE;
  const tabs = wide && !pinned && offer.kinds.length > 1 ? [...offer.kinds, { value: ALL, label: "All" }] : offer.kinds;
  const remembered = choice.opened === offer.opened || pinned || choice.kind === ALL;
  const tab = (remembered && tabs.find(({ value }) => value === choice.kind)?.value) || tabs[0].value;
  const kinds = tab === ALL ? offer.kinds.map(({ value }) => value).filter((kind) => kind !== "predict" || offer.chain) : [tab];

  const watched = width ? kinds.join() : "";
  useEffect(() => void send("plots.watch", { kinds: watched ? watched.split(",") : [] }), [send, watched]);
  useEffect(() => () => void send("plots.watch", { kinds: [] }), [send]);

  useEffect(() => () => side.setEnlarged(false), [side.setEnlarged]);
  useEffect(() => void (pinned && (side.width ?? 0) < PINNED_WIDTH && side.setWidth(PINNED_WIDTH)), [Boolean(pinned)]);

  const togglePin = async () => {
    if ((await send(pinned ? "plots.unpin" : "plots.pin")) === undefined) return;
    if (!pinned) choose(tab === ALL ? tabs[0].value : tab);
    if (pinned && side.width === PINNED_WIDTH) side.setWidth(null);
  };
  const toggleSize = () => {
    side.setEnlarged(!side.enlarged);
    setHeight(null);
    if (!side.enlarged && !pinned && tab !== "predict") choose(ALL);
  };
  const tools = (
    <span className="plot-tools">
      <Button variant="quiet" icon={pinned ? PinOff : Pin} disabled={!pinned && run.stale} onClick={togglePin} title={pinned ? "Stop comparing" : "Keep this model, to compare your edits with it"}>
        {pinned ? "Unpin" : "Pin"}
      </Button>
      <IconButton icon={side.enlarged ? Minimize2 : Maximize2} label={side.enlarged ? "Back to the graph" : "Enlarge the plots"} onClick={toggleSize} />
    </span>
  );
  const style = { "--height": height === null ? undefined : `${Math.max(MIN_HEIGHT, height)}px`, "--columns": kinds.length > 4 && width > 900 ? 3 : 2 };
  return (
    <div className="plots" ref={panel} style={style as CSSProperties} data-stale={run.stale} data-all={tab === ALL} data-wide={wide} data-pinned={Boolean(pinned)}>
      <header>
        <Tabs label="Plots" value={tab} options={tabs} onChange={choose} />
        {tab === ALL && tools}
      </header>
      <div className="plot-grid">
        {kinds.map((kind, place) => <PlotView key={place} place={place} kind={kind} offer={offer} tools={tab === ALL ? null : tools} />)}
      </div>
      {pinned && <Comparison />}
      <Splitter label="Height of the plots" orientation="horizontal" measure={() => panel.current?.querySelector(".plot-frame")?.clientHeight ?? 0} onResize={setHeight} />
    </div>
  );
}
