import { Download, Workflow } from "lucide-react";
import type { CSSProperties, ReactNode } from "react";
import { Slot, useSend } from "../shell/bridge";
import { Button, Menu, MenuItem, Segmented } from "../shell/ui";
import { RadarButton } from "./Radar";
import { Scores } from "./Scores";
import { isScored, type Result, type View, viewOf } from "./topics";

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

const useView = (result: Result | null) => {
  const send = useSend();
  return (change: Partial<View>) => void (result && send("forecast.view", { ...viewOf(result), ...change }));
};

function Chooser({ label, names, value, choose }: { label: string; names: string[]; value: number; choose: (index: number) => void }) {
  if (names.length < 2) return null;
  return (
    <select aria-label={label} value={value} onChange={(event) => choose(Number(event.target.value))}>
      {names.map((name, index) => (
        <option key={index} value={index}>{name}</option>
      ))}
    </select>
  );
}

function Header({ result, tested }: { result: Result; tested: number }) {
  const send = useSend();
  const view = useView(result);
  const download = (what: string) => () => void send("forecast.download", { what });
  const open = (series: boolean) => () => void send("forecast.canvas", { series });
  const worked = result.models.filter(isScored);
  return (
    <header>
      <select aria-label="Model shown" value={result.model} onChange={(event) => view({ model: event.target.value })}>
        {worked.map((row) => (
          <option key={row.model} value={row.model}>{row.title}</option>
        ))}
      </select>
      <Chooser label="Series shown" names={result.series_names} value={result.series} choose={(series) => view({ series })} />
      <Chooser label="Target shown" names={result.targets} value={result.dimension} choose={(dimension) => view({ dimension })} />
      <span className="muted">
        {result.fit_rows ? `Fitted on ${result.fit_rows.toLocaleString("en")} rows` : "Applied as saved"}
        {tested ? `, scored on ${tested.toLocaleString("en")}` : "; no row to score on"}
      </span>
      <RadarButton disabled={!tested || worked.length < 2} />
      {result.has_series_graph ? (
        <Menu label="Open on canvas" icon={Workflow}>
          <MenuItem onSelect={open(false)}>The model that all series share</MenuItem>
          <MenuItem onSelect={open(true)}>Trust across the series</MenuItem>
        </Menu>
      ) : (
        <Button icon={Workflow} disabled={!result.has_graph} onClick={open(false)}>Open on canvas</Button>
      )}
      <Menu label="Download" icon={Download}>
        <MenuItem hint="CSV" onSelect={download("forecast")}>Forecast and shares</MenuItem>
        <MenuItem hint="CSV" disabled={!tested} onSelect={download("scores")}>Scores</MenuItem>
        <MenuItem hint="JSON" onSelect={download("ensemble")}>Fitted ensemble</MenuItem>
      </Menu>
      {result.verdict && <strong>{result.verdict}</strong>}
    </header>
  );
}

const BANDS = [
  { value: "corrected", label: "corrected", title: "Linear response: allows for what mean field leaves out" },
  { value: "variational", label: "variational", title: "The fitted beliefs as they are, which are often too narrow" },
] as const;

function SharesKey({ result }: { result: Result }) {
  const view = useView(result);
  return (
    <>
      {result.experts.map((expert) => (
        <Key key={expert.name} colour={expert.colour}>
          {expert.name} <span className="muted">{Math.round(100 * expert.share)}%</span>
        </Key>
      ))}
      <Key colour="var(--ink)" mark="dots">top share</Key>
      <span className="muted">
        {[result.pooled > 1 && `means over ${result.pooled} rows`, result.other_experts > 0 && `${result.other_experts} smaller not drawn`]
          .filter(Boolean)
          .join("; ")}
      </span>
      {result.bands && (
        <span className="forecast-bands muted">
          {result.why_uncorrected ? `Variational 95% bands. ${result.why_uncorrected}` : "95% bands"}
          {!result.why_uncorrected && (
            <Segmented label="Bands" value={result.bands} options={BANDS} onChange={(kind) => view({ corrected: kind === "corrected" })} />
          )}
        </span>
      )}
    </>
  );
}

/** Always mounted, and hidden while there is no result, so that the plots' slots are there before the plots come.
 * `told` are the notes that stand beside the table already. */
export function Results({ result, told }: { result: Result | null; told: string[] }) {
  const view = useView(result);
  const tested = result?.models.filter(isScored).find((row) => row.model === result.model)?.test_rows ?? 0;
  return (
    <section className="forecast-results" data-model={result?.model} data-scored={tested > 0}>
      {result && <Header result={result} tested={tested} />}
      <p className="forecast-notes muted">{result?.notes.filter((note) => !told.includes(note)).join(" ")}</p>
      <Plot name="forecast" title={result?.title ?? ""}>
        <Key colour="var(--ink)">truth</Key>
        <Key colour="var(--gaussian)">forecast</Key>
        <Key colour="var(--gaussian)" mark="band">95% interval</Key>
      </Plot>
      <Plot name="shares" title="Shares">{result && <SharesKey result={result} />}</Plot>
      {result && tested > 0 && <Scores result={result} choose={(model) => view({ model })} />}
      <Plot name="calibration" title="Calibration">
        <span className="muted">below the line: too sure</span>
      </Plot>
      <Plot name="size" title="Accuracy against size" />
    </section>
  );
}
