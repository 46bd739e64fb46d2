import { Play, Square } from "lucide-react";
import { type ReactNode, useEffect, useRef, useState } from "react";
import { useNotify } from "../shell/bridge";
import { formatNumber } from "../shell/format";
import { type NotANumber, readNumber } from "../shell/numbers";
import { Button } from "../shell/ui";
import { type Scale, unitScale } from "./picture";
import "./results.css";

interface Props extends Scale {
  label: string;
  value: number;
  /** Called with the newest value once the last call has resolved, and with `released` when the gesture ends. */
  onChange: (value: number, released: boolean) => Promise<unknown>;
  sweep?: boolean;
  children?: ReactNode;
}

const POSITIONS = 1000;
const POSITIONS_A_KEY = 20;
const SWEEP_MS = 6000;
// A busy server is sent no more than a few values a second that it would only throw away.
const MAX_UNANSWERED = 2;
const BUSY_WAIT_MS = 300;

/** A slider with a box for an exact value. It follows the pointer at once, however slow the server is. */
export function ValueSlider({ label, value, onChange, sweep, children, ...scale }: Props) {
  const [held, setHeld] = useState<number | null>(null);
  const [typed, setTyped] = useState<string | null>(null);
  const [refused, setRefused] = useState(false);
  const notify = useNotify();
  const [sweeping, setSweeping] = useState(false);
  const gesture = useRef({ value: null as number | null, inFlight: false });
  const fraction = unitScale(scale);
  const shown = held ?? value;

  const frames = useRef({ unanswered: 0, resume: () => {} });
  useEffect(() => {
    frames.current.unanswered = 0;
    frames.current.resume();
  }, [value]);
  const sendFrame = async (to: number) => {
    frames.current.unanswered++;
    await onChange(to, false);
    if (frames.current.unanswered < MAX_UNANSWERED) return;
    await new Promise<void>((resume) => setTimeout((frames.current.resume = resume), BUSY_WAIT_MS));
  };
  const move = async (to: number) => {
    const state = gesture.current;
    setHeld((state.value = to));
    if (state.inFlight) return;
    state.inFlight = true;
    for (let sent = null; state.value !== null && state.value !== sent; ) await sendFrame((sent = state.value));
    state.inFlight = false;
  };
  const release = async (to = gesture.current.value) => {
    if (to === null) return;
    gesture.current.value = null;
    const ended = (gesture.current = { value: null, inFlight: false });
    setHeld(to);
    await onChange(to, true);
    if (gesture.current === ended && ended.value === null) setHeld(null);
  };
  const type = (text: string | null) => (setTyped(text), setRefused(false));
  const moveTo = (position: number) => {
    if (refused) type(null);
    const exact = fraction.invert(position);
    // Three figures read well, unless the range is too narrow for them.
    const digits = 3 + (scale.log ? 0 : Math.max(0, Math.floor(Math.log10(Math.abs(exact) / (scale.high - scale.low)))));
    void move(Number(exact.toPrecision(Math.min(digits, 17))));
  };
  const enter = () => {
    if (refused) return;
    try {
      if (typed?.trim()) void release(readNumber(typed));
      type(null);
    } catch (error) {
      notify((error as NotANumber).message, "error");
      setRefused(true);
    }
  };

  useEffect(() => {
    if (!sweeping) return;
    const start = performance.now();
    const timer = setInterval(() => {
      const done = Math.min(1, (performance.now() - start) / SWEEP_MS);
      moveTo(done);
      if (done === 1) setSweeping(false);
    }, 40);
    return () => {
      clearInterval(timer);
      void release();
    };
  }, [sweeping]);

  return (
    <div className="value-slider">
      <span title={label}>{label}</span>
      <input
        type="range"
        aria-label={label}
        aria-valuetext={formatNumber(shown)}
        max={POSITIONS}
        value={Math.round(fraction(shown) * POSITIONS)}
        onChange={(event) => moveTo(event.target.valueAsNumber / POSITIONS)}
        onKeyDown={(event) => {
          const step = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
          if (!step) return;
          event.preventDefault();
          moveTo(fraction(shown) + (step * POSITIONS_A_KEY) / POSITIONS);
        }}
        onPointerDown={() => setSweeping(false)}
        onPointerUp={() => release()}
        onPointerCancel={() => release()}
        onKeyUp={() => release()}
        onBlur={() => release()}
      />
      <input
        aria-label={`Value of ${label}`}
        inputMode="decimal"
        value={typed ?? formatNumber(shown, 6)}
        aria-invalid={refused}
        data-saved={typed === null}
        onChange={(event) => type(event.target.value)}
        onKeyDown={({ key }) => (key === "Enter" ? enter() : key === "Escape" && type(null))}
        onBlur={enter}
      />
      {sweep && (
        <Button icon={sweeping ? Square : Play} aria-label={sweeping ? "Stop the sweep" : `Sweep ${label}`} onClick={() => setSweeping(!sweeping)}>
          {sweeping ? "Stop" : "Sweep"}
        </Button>
      )}
      {children}
    </div>
  );
}
