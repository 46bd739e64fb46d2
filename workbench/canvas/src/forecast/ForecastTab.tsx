import { FlaskConical, Upload } from "lucide-react";
import { type DragEvent, useState } from "react";
import { useJob, useSend, useTopic, useUpload } from "../shell/bridge";
import { Button, chooseFile, JobProgress } from "../shell/ui";
import "./forecast.css";
import { noteSource, useReload } from "./memory";
import { Results } from "./Results";
import { Setup } from "./Setup";
import type { Options, Result, UploadedTable } from "./topics";

const TABLE_FILES = ".csv,.tsv,.txt,.xlsx,.xls,.ods,.parquet,.gz";

export function ForecastTab() {
  const options = useTopic<Options>("forecast.options");
  const table = useTopic<UploadedTable>("forecast.table");
  const result = useTopic<Result | null>("forecast.result");
  const fitting = useJob("forecast");
  const drawing = useJob("forecast.plots");
  const [sending, setSending] = useState(false);
  const { restoring, restored } = useReload(table, result);
  const send = useSend();
  const upload = useUpload();

  const open = async (file: File) => {
    setSending(true);
    noteSource(file);
    await upload("forecast.table", file);
    setSending(false);
  };
  const openExample = () => {
    noteSource("example");
    void send("forecast.example");
  };
  const drop = (event: DragEvent) => {
    event.preventDefault();
    const file = event.dataTransfer.files[0];
    if (file) void open(file);
  };
  const sources = (
    <div className="forecast-sources">
      <Button icon={Upload} variant={table ? "plain" : "primary"} disabled={sending} onClick={() => chooseFile(TABLE_FILES, open)}>
        {sending ? "Uploading…" : "Upload a table"}
      </Button>
      <Button icon={FlaskConical} onClick={openExample}>
        {table ? "Example" : "Try the example"}
      </Button>
    </div>
  );
  if (!options) return null;
  return (
    <div className="forecast" data-busy={Boolean(fitting || drawing)} onDragOver={(event) => event.preventDefault()} onDrop={drop}>
      {table ? (
        <aside className="forecast-setup">
          {sources}
          <Setup key={table.serial} table={table} options={options} restored={restored} />
        </aside>
      ) : restoring ? (
        <p className="forecast-waiting muted">Bringing back your table…</p>
      ) : (
        <section className="forecast-welcome">
          <h2>Whom should I trust, when, and how sure is the blend?</h2>
          <p>
            Bring a table with a column of true values and a column of predictions from each of your models. The
            ensemble learns from the earlier rows, is scored on the later ones, and forecasts the rows whose true value
            is still empty. With only a raw series, it trains its own forecasters first.
          </p>
          {sources}
          <p className="muted">CSV, TSV, xlsx, xls, ods or Parquet, plain or gzipped. You can also drop the file here. The example is synthetic.</p>
          <JobProgress job="forecast" />
        </section>
      )}
      {table && !result && (
        <p className="forecast-waiting muted">
          {drawing ? "Drawing…" : fitting ? "Working…" : "Check each column's role, then press Run."}
        </p>
      )}
      <Results result={result ?? null} told={table?.notes ?? []} />
    </div>
  );
}
