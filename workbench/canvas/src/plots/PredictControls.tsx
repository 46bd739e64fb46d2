import { Download, Table2, X } from "lucide-react";
import { useState } from "react";
import { useJob, useSend, useUpload } from "../shell/bridge";
import { Button, chooseFile, IconButton, JobProgress } from "../shell/ui";

const TABLE_FILES = ".csv,.tsv,.txt,.xlsx,.xls,.ods,.parquet,.gz";
const MAX_STEPS = 10_000;

export function StepsField({ steps }: { steps: number }) {
  const send = useSend();
  const [typed, setTyped] = useState<string | null>(null);
  return (
    <label>
      <span className="muted">Steps ahead</span>
      <input
        type="number"
        required
        min={1}
        max={MAX_STEPS}
        value={typed ?? steps}
        onBlur={() => setTyped(null)}
        onChange={({ target }) => {
          setTyped(target.value);
          if (target.validity.valid) void send("plots.steps", { steps: target.valueAsNumber });
        }}
      />
    </label>
  );
}

/** `table` names the one whose rows are predicted, if one was chosen. */
export function PredictButtons({ table, disabled }: { table: string | null; disabled: boolean }) {
  const send = useSend();
  const upload = useUpload();
  const writing = useJob("plots.download.csv");
  return (
    <div className="plot-predict">
      {table === null ? (
        <Button icon={Table2} title="Predict the rows of another table that has the same columns" onClick={() => chooseFile(TABLE_FILES, (file) => upload("plots.table", file))}>
          Choose a table…
        </Button>
      ) : (
        <span className="plot-table"><span title={table}>{table}</span><IconButton icon={X} label="Forget this table" onClick={() => send("plots.forget")} /></span>
      )}
      <Button variant="primary" icon={Download} disabled={disabled || Boolean(writing)} onClick={() => send("plots.download", { kind: "predict", format: "csv" })}>
        {writing ? "Writing…" : "Download predictions"}
      </Button>
      <JobProgress job="plots.table" />
      {writing?.fraction != null && <JobProgress job="plots.download.csv" />}
    </div>
  );
}
