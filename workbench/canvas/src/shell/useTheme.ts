import { useEffect, useState } from "react";
import { type ShellState, useSend } from "./bridge";

type Theme = ShellState["theme"];

const STORAGE_KEY = "factor-workbench.theme";

function preferred(): Theme {
  try {
    const stored = localStorage.getItem(STORAGE_KEY);
    if (stored === "light" || stored === "dark") return stored;
  } catch {
    // Storage is forbidden in some frames; the system's preference serves.
  }
  return matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
}

/** The theme and its toggle. The session is told too, for the plots that Python draws. */
export function useTheme(): [Theme, () => void] {
  const [theme, setTheme] = useState(preferred);
  const send = useSend();
  useEffect(() => void send("shell.view", { theme }), [send, theme]);
  const toggle = () => {
    const other = theme === "dark" ? "light" : "dark";
    setTheme(other);
    try {
      localStorage.setItem(STORAGE_KEY, other);
    } catch {
      // The choice then lasts for this visit.
    }
  };
  return [theme, toggle];
}
