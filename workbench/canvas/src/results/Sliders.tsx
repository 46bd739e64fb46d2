import { useSend, useShell, useTopic } from "../shell/bridge";
import type { Scale } from "./picture";
import { ValueSlider } from "./ValueSlider";

interface Slider extends Scale {
  name: string;
  index: number;
  label: string;
  value: number;
}

interface SliderList {
  opened: number;
  sliders: Slider[];
}

/** A slider for each number of each clamp that has one. */
export function Sliders() {
  const list = useTopic<SliderList>("results.sliders");
  const send = useSend();
  const { tab } = useShell();
  if (!list?.sliders.length || tab !== "graph") return null;
  return (
    <div className="sliders">
      {list.sliders.map(({ name, index, ...slider }) => (
        <ValueSlider
          key={`${list.opened} ${index} ${name}`}
          {...slider}
          sweep
          onChange={(value, released) => send("results.slide", { opened: list.opened, name, index, value, released })}
        />
      ))}
    </div>
  );
}
