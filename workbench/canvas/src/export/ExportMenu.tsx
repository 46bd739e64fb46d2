import { Code, Download, FileImage, Film, Globe, Image, Network, Sigma, Table } from "lucide-react";
import { useState } from "react";
import { useEvent, useNotify, useSend, useShell, useTopic } from "../shell/bridge";
import { saveFile } from "../shell/bytes";
import { Menu, MenuItem, MenuSeparator } from "../shell/ui";
import { PageProgress } from "./PageProgress";
import { rasterise } from "./png";
import { SweepDialog, useSweepChoices } from "./SweepDialog";
import "./export.css";

export function ExportMenu() {
  const ready = useTopic<{ drawn: boolean; inferred: boolean; tables?: boolean; otherLinkRule?: boolean }>("export.ready");
  const { proper } = useShell();
  const choices = useSweepChoices();
  const send = useSend();
  const notify = useNotify();
  const [sweeping, setSweeping] = useState(false);
  useEvent<{ filename: string; svg: string }>("export.png", ({ filename, svg }) => {
    rasterise(svg).then(
      (png) => saveFile(filename, png),
      () => notify("This browser could not draw the picture. Export it as SVG instead.", "error"),
    );
  });

  const item = (format: string, suffix: string, lacking: string | false) => ({
    onSelect: () => void send("export.save", { format }),
    disabled: Boolean(lacking),
    hint: lacking || suffix,
  });
  const noGraph = !ready?.drawn && "needs a graph";
  const improper = !proper && "needs a proper graph";
  const noSweep = improper || (!choices && "needs a slider and a grid");
  return (
    <>
      <Menu label="Export" icon={Download}>
        <MenuItem icon={FileImage} {...item("svg", ".svg", noGraph)}>SVG figure</MenuItem>
        <MenuItem icon={Image} {...item("png", ".png", noGraph)}>PNG image</MenuItem>
        <MenuItem icon={Sigma} {...item("tikz", ".tex", noGraph)}>TikZ figure</MenuItem>
        <MenuSeparator />
        <MenuItem icon={Code} {...item("python", ".py", improper)}>Python script</MenuItem>
        <MenuItem icon={Code} {...item("rxinfer", ".jl", improper)}>
          RxInfer source{ready?.otherLinkRule && " (gives the paper rule’s answer)"}
        </MenuItem>
        {ready?.tables && <MenuItem icon={Network} {...item("bif", ".bif", false)}>Bayesian network</MenuItem>}
        <MenuSeparator />
        <MenuItem icon={Table} {...item("csv", ".csv", !ready?.inferred && "needs a finished run")}>Posteriors as CSV</MenuItem>
        <MenuItem icon={Film} onSelect={() => setSweeping(true)} disabled={Boolean(noSweep)} hint={noSweep || ".gif"}>
          Slider sweep as GIF…
        </MenuItem>
        <MenuItem icon={Globe} {...item("html", ".html", improper)}>Web page</MenuItem>
      </Menu>
      <PageProgress />
      {sweeping && choices && <SweepDialog choices={choices} onClose={() => setSweeping(false)} />}
    </>
  );
}
