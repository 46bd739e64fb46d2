import { Download, FileImage, Image, Radar, Table } from "lucide-react";
import { useSend, useTopic } from "../shell/bridge";
import { Menu, MenuItem, MenuSeparator } from "../shell/ui";
import { isScored, type Result } from "./topics";

/** The top bar's Export menu while the Forecast tab is in front. */
export function ForecastExport() {
  const result = useTopic<Result | null>("forecast.result");
  const send = useSend();
  const scored = result?.models.filter(isScored).filter((row) => row.test_rows > 0).length ?? 0;
  const item = (what: string, hint: string, lacking: string | false, suffix?: string) => ({
    onSelect: () => void send("forecast.download", { what, suffix }),
    disabled: Boolean(lacking),
    hint: lacking || hint,
  });
  const noRun = !result && "needs a forecast";
  return (
    <Menu label="Export" icon={Download}>
      <MenuItem icon={FileImage} {...item("plots", ".svg", noRun, "svg")}>SVG figure of the plots</MenuItem>
      <MenuItem icon={Image} {...item("plots", ".png", noRun, "png")}>PNG image of the plots</MenuItem>
      <MenuItem icon={FileImage} {...item("plots", ".pdf", noRun, "pdf")}>PDF figure of the plots</MenuItem>
      <MenuItem icon={Radar} {...item("radar", ".svg", noRun || (scored < 2 && "needs a comparison"), "svg")}>Radar chart</MenuItem>
      <MenuSeparator />
      <MenuItem icon={Table} {...item("forecast", ".csv", noRun)}>Forecast and shares</MenuItem>
      <MenuItem icon={Table} {...item("scores", ".csv", noRun || (!scored && "needs test rows"))}>Scores</MenuItem>
    </Menu>
  );
}
