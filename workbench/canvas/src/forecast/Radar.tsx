import { Radar } from "lucide-react";
import { useState } from "react";
import { useEvent, useJob, useSend } from "../shell/bridge";
import { Button, Dialog, Segmented } from "../shell/ui";

interface Chart {
  svg: string;
  across: string;
  choices: string[];
}

export function RadarButton({ disabled }: { disabled: boolean }) {
  const [chart, setChart] = useState<Chart | null>(null);
  const drawing = useJob("forecast.chart");
  const send = useSend();
  useEvent<Chart>("forecast.radar", setChart);
  const draw = (across: string) => void send("forecast.radar", { across });
  const title = disabled ? "Needs test rows, and a run that compares the models" : "The models across series or data sets";
  return (
    <>
      <Button icon={Radar} title={title} disabled={disabled || Boolean(drawing)} onClick={() => draw("")}>Radar</Button>
      {chart && (
        <Dialog
          title="Radar chart"
          onClose={() => setChart(null)}
          actions={["svg", "png", "pdf"].map((suffix) => (
            <Button key={suffix} onClick={() => send("forecast.download", { what: "radar", suffix, across: chart.across })}>
              Save as {suffix.toUpperCase()}
            </Button>
          ))}
        >
          {chart.choices.length > 1 && (
            <Segmented label="Axes" value={chart.across} options={chart.choices.map((value) => ({ value, label: value }))} onChange={draw} />
          )}
          <img className="forecast-radar" alt={`The models across ${chart.across}`} src={`data:image/svg+xml;charset=utf-8,${encodeURIComponent(chart.svg)}`} />
          {!chart.choices.includes("data sets") && <p className="muted">Compare the models on three tables or horizons to get an axis for each.</p>}
        </Dialog>
      )}
    </>
  );
}
