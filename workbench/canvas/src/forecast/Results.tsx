import { Download, Workflow } from "lucide-react";
import type { CSSProperties, ReactNode } from "react";
import { Slot, useSend } from "../shell/bridge";
import { Button, Menu, MenuItem } from "../shell/ui";
import { Scores } from "./Scores";
import { isScored, type Result } from "./topics";

function Plot({ name, title, children }: { name: string; title: string; children?: ReactNode }) {
  return (
    <figure className="forecast-plot" data-plot={name}>
      <figcaption>
        <h3>{title}</h3>
        {children}
      </figcaption>
      <Slot name={`forecast.${name}`} />
    </figure>
  );
}

function Key({ colour, mark = "line", children }: { colour: string; mark?: "line" | "band" | "dots"; children: ReactNode }) {
  return (
    <span className={`forecast-key ${mark}`} style={{ "--colour": colour } as CSSProperties}>
      {children}
    </span>
  );
}

const useView = () => {
  const send = useSend();
  return (model: string, dimension: number) => void send("forecast.view", { model, dimension });
};

function Header({ result, tested }: { result: Result; tested: number }) {
  const send = useSend();
  const view = useView();
  const download = (what: string) => () => void send("forecast.download", { what });
  return (
    <header>
      <select aria-label="Model shown" value={result.model} onChange={(event) => view(event.target.value, result.dimension)}>
        {result.models.filter(isScored).map((row) => (
          <option key={row.model} value={row.model}>{row.title}</option>
        ))}
      </select>
      {result.targets.length > 1 && (
        <select aria-label="Target shown" value={result.dimension} onChange={(event) => view(result.model, Number(event.target.value))}>
          {result.targets.map((name, index) => (
            <option key={index} value={index}>{name}</option>
          ))}
        </select>
      )}
      <p>
        {result.fit_rows ? `Fitted on ${result.fit_rows.toLocaleString("en")} rows` : "Applied as saved"}
        {tested ? `, scored on ${tested.toLocaleString("en")}. ` : "; no row to score on. "}
        <strong>{result.verdict}</strong>
      </p>
      <Button icon={Workflow} disabled={!result.has_graph} onClick={() => send("forecast.canvas")}>
        Open on canvas
      </Button>
      <Menu label="Download" icon={Download}>
        <MenuItem hint="CSV" onSelect={download("forecast")}>Forecast and shares</MenuItem>
        <MenuItem hint="CSV" disabled={!tested} onSelect={download("scores")}>Scores</MenuItem>
        <MenuItem hint="JSON" onSelect={download("ensemble")}>Fitted ensemble</MenuItem>
      </Menu>
    </header>
  );
}

function SharesKey({ result }: { result: Result }) {
  return (
    <>
      {result.experts.map((expert) => (
        <Key key={expert.name} colour={expert.colour}>
          {expert.name} <span className="muted">{Math.round(100 * expert.share)}%</span>
        </Key>
      ))}
      <Key colour="var(--ink)" mark="dots">top share</Key>
      <span className="muted">
        95% bands{result.pooled > 1 && `; means over ${result.pooled} rows`}
        {result.other_experts > 0 && `; ${result.other_experts} smaller not drawn`}
      </span>
    </>
  );
}

/** Always mounted, and hidden while there is no result, so that the plots' slots are there before the plots come. */
export function Results({ result }: { result: Result | null }) {
  const view = useView();
  const tested = result?.models.filter(isScored).find((row) => row.model === result.model)?.test_rows ?? 0;
  return (
    <section className="forecast-results" data-model={result?.model} data-scored={tested > 0}>
      {result && <Header result={result} tested={tested} />}
      <p className="forecast-notes muted">{result?.notes.join(" ")}</p>
      <Plot name="forecast" title={`Forecast of ${result?.targets[result.dimension] ?? ""}`}>
        <Key colour="var(--ink)">truth</Key>
        <Key colour="var(--gaussian)">forecast</Key>
        <Key colour="var(--gaussian)" mark="band">95% interval</Key>
      </Plot>
      <Plot name="shares" title="Shares">{result && <SharesKey result={result} />}</Plot>
      {result && tested > 0 && <Scores result={result} choose={(model) => view(model, result.dimension)} />}
      <Plot name="calibration" title="Calibration">
        <span className="muted">below the line: too sure</span>
      </Plot>
      <Plot name="size" title="Accuracy against size" />
    </section>
  );
}
