import { CircleAlert, CircleCheck, Info, TriangleAlert, X } from "lucide-react";
import { useEffect, useRef, useState } from "react";
import { useEvent } from "./bridge";
import type { Notice } from "./channel";
import { IconButton } from "./ui";

const ICONS = { info: Info, success: CircleCheck, warning: TriangleAlert, error: CircleAlert };
const SECONDS_SHOWN = { info: 5, success: 4, warning: 10, error: 15 };
const MAX_SHOWN = 3;

export function Toasts() {
  const [notices, setNotices] = useState<Notice[]>([]);
  const dismiss = (notice: Notice) => setNotices((shown) => shown.filter((other) => other !== notice));
  useEvent<Notice>("shell.notice", (notice) => {
    setNotices((shown) => [...shown.filter((other) => other.text !== notice.text), notice].slice(-MAX_SHOWN));
    setTimeout(() => dismiss(notice), 1000 * SECONDS_SHOWN[notice.level]);
  });
  // Only a popover shown after a modal dialog stands above its backdrop.
  const stack = useRef<HTMLDivElement>(null);
  useEffect(() => {
    stack.current?.togglePopover(false);
    stack.current?.togglePopover(true);
  }, [notices]);
  return (
    <div className="toasts" ref={stack} aria-live="polite" {...{ popover: "manual" }}>
      {notices.map((notice) => {
        const Icon = ICONS[notice.level];
        return (
          <div key={notice.text} className={`toast ${notice.level}`} role={notice.level === "error" ? "alert" : "status"}>
            <Icon size="1.25em" aria-hidden />
            <span>{notice.text}</span>
            <IconButton icon={X} label="Dismiss" onClick={() => dismiss(notice)} />
          </div>
        );
      })}
    </div>
  );
}
