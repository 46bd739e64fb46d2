import { Download, Table2, X } from "lucide-react";
import { useState } from "react";
import { useJob, useSend, useUpload } from "../shell/bridge";
import { Button, chooseFile, IconButton, JobProgress } from "../shell/ui";
import type { Offer } from "./topics";

const TABLE_FILES = ".csv,.tsv,.txt,.xlsx,.xls,.ods,.parquet,.gz";
const MAX_STEPS = 100_000;

/** What to predict: a chain's next steps, or another table's rows. */
export function PredictControls({ offer, disabled }: { offer: Offer; disabled: boolean }) {
  const send = useSend();
  const upload = useUpload();
  const writing = useJob("plots.download.csv");
  const [typed, setTyped] = useState<string | null>(null);
  return (
    <div className="plot-predict">
      {offer.table === null && offer.chain && (
        <label>
          <input
            type="number"
            aria-label="Steps ahead"
            required
            min={1}
            max={MAX_STEPS}
            value={typed ?? offer.steps}
            onBlur={() => setTyped(null)}
            onChange={({ target }) => {
              setTyped(target.value);
              if (target.validity.valid) void send("plots.steps", { steps: target.valueAsNumber });
            }}
          />
          steps
        </label>
      )}
      {offer.table === null ? (
        <Button icon={offer.chain ? undefined : Table2} title="Predict the rows of another table that has the same columns" onClick={() => chooseFile(TABLE_FILES, (file) => upload("plots.table", file))}>
          Choose a table…
        </Button>
      ) : (
        <span className="plot-table"><span title={offer.table}>{offer.table}</span><IconButton icon={X} label="Forget this table" onClick={() => send("plots.forget")} /></span>
      )}
      <Button variant="primary" icon={offer.chain ? undefined : Download} disabled={disabled || Boolean(writing)} onClick={() => send("plots.download", { kind: "predict", format: "csv" })}>
        Download predictions
      </Button>
      <JobProgress job="plots.table" />
    </div>
  );
}
