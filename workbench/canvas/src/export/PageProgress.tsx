import { useJob, useSend } from "../shell/bridge";
import { Dialog, JobProgress } from "../shell/ui";

const JOB = "export.html";

/** Shown while the web page's frames are being computed. */
export function PageProgress() {
  const send = useSend();
  if (!useJob(JOB)) return null;
  return (
    <Dialog title="Making the web page" onClose={() => send("shell.cancel", { key: JOB })}>
      <p className="muted">The page needs no server, so each position of its sliders is run now.</p>
      <JobProgress job={JOB} />
    </Dialog>
  );
}
