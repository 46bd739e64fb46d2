import type { ReactNode } from "react";

/** The top of the right column. `children` are the graph's own heatmaps and sliders. */
export function LessonPlot({ children }: { children: ReactNode }) {
  return <>{children}</>;
}
