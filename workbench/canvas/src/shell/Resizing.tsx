// The right column's size: the handles that drag it, and the state that its contents may read and set.
import { createContext, type KeyboardEvent, type PointerEvent, useContext, useRef } from "react";

export interface SideSize {
  /** The width in pixels; null leaves it to the style sheet. */
  width: number | null;
  setWidth: (width: number | null) => void;
  /** Whether the column covers the whole view. */
  enlarged: boolean;
  setEnlarged: (enlarged: boolean) => void;
}

export const SideSizeContext = createContext<SideSize>({ width: null, setWidth: () => {}, enlarged: false, setEnlarged: () => {} });
export const useSideSize = () => useContext(SideSizeContext);

const KEY_STEP = 24;

interface SplitterProps {
  label: string;
  /** The direction of the line itself. A vertical one is the left edge of what it resizes, a horizontal one the bottom edge. */
  orientation: "vertical" | "horizontal";
  measure: () => number;
  /** Null restores the default size. */
  onResize: (size: number | null) => void;
}

export function Splitter({ label, orientation, measure, onResize }: SplitterProps) {
  const vertical = orientation === "vertical";
  const offset = useRef<number | null>(null);
  const along = (event: PointerEvent) => (vertical ? -event.clientX : event.clientY);
  const onKeyDown = (event: KeyboardEvent) => {
    const step = (vertical ? { ArrowLeft: 1, ArrowRight: -1 }[event.key] : { ArrowDown: 1, ArrowUp: -1 }[event.key]);
    if (!step) return;
    event.preventDefault();
    event.stopPropagation();
    onResize(measure() + step * KEY_STEP);
  };
  return (
    <div
      className="splitter"
      role="separator"
      tabIndex={0}
      aria-label={label}
      aria-orientation={orientation}
      title={`${label}: drag, or double-click to restore`}
      onKeyDown={onKeyDown}
      onDoubleClick={() => onResize(null)}
      onPointerDown={(event) => {
        event.preventDefault();
        event.currentTarget.setPointerCapture(event.pointerId);
        offset.current = measure() - along(event);
      }}
      onPointerMove={(event) => offset.current !== null && onResize(offset.current + along(event))}
      onLostPointerCapture={() => (offset.current = null)}
    />
  );
}
