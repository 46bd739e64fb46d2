// Plays the recorded messages and swaps the frames. It computes nothing.
const MESSAGE_MS = 900;
const FAMILIES = {
  gaussian: { name: "Gaussian", letters: "N", colour: "#0072b2" },
  gamma: { name: "Gamma", letters: "G", colour: "#d55e00" },
  "log-normal": { name: "log-normal", letters: "LN", colour: "#009e73" },
  "log-gamma": { name: "log-gamma", letters: "LG", colour: "#b8569a" },
  discrete: { name: "count or outcome", letters: "#", colour: "#1b2230" },
  point: { name: "known value", letters: "δ", colour: "#1b2230" },
};
const markOf = (family) => FAMILIES[family] ?? { name: family, letters: [...family][0].toUpperCase(), colour: "#1b2230" };

const byId = (id) => document.getElementById(id);
const text = (name, textContent) => Object.assign(document.createElement(name), { textContent });

function shape(name, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...children);
  return made;
}

async function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function attachSwitches() {
  const radio = (selector) => document.querySelector(`.switches input${selector}`);
  document.querySelector(".switches").addEventListener("change", ({ target }) => {
    if (target.name === "part" && target.value !== "paper") radio("[value=corrected]").checked = true;
    const variational = radio("[value=variational]").checked;
    const part = radio(variational ? "[value=paper]" : "[name=part]:checked");
    if (part) part.checked = true;
    byId("results").dataset.view = variational ? "variational" : (part?.value ?? "whole");
  });
}

function attachSliders(frames) {
  const sliders = [...document.querySelectorAll(".slider input")];
  sliders.forEach((moved, track) => moved.addEventListener("input", () => {
    for (const slider of sliders) {
      if (slider !== moved) slider.value = slider.defaultValue;
      slider.nextElementSibling.value = slider.ariaValueText = slider.dataset.values.split(" ")[slider.value];
    }
    // The frames were written, and their text escaped, with the rest of this page.
    byId("frame").innerHTML = frames[track][moved.value];
  }));
}

function drawMessage(layer, { points, inside, family }) {
  if (!points.length) return;
  const { letters, colour } = markOf(family);
  const path = `M${points.join("L")}`;
  // A token keeps its size on the screen, however far the picture is scaled down.
  const scale = Math.max(1, 1 / layer.getScreenCTM().a);
  const motion = shape("animateMotion", { path: inside ? `M${points[0]}h0.01` : path, dur: `${0.8 * MESSAGE_MS}ms`, begin: "indefinite", fill: "freeze" });
  const label = shape("text", { y: 4 * scale, "font-size": 11 * scale, "font-family": "sans-serif", fill: "#fff" }, letters);
  layer.append(
    shape("path", { d: path, stroke: colour, "stroke-width": 5 * scale, opacity: 0.45 }),
    shape("g", { class: "token", stroke: "none" }, shape("circle", { r: 11 * scale, fill: colour }), label, motion),
  );
  motion.beginElement();
}

function captionAt(step, { steps, hops, sweepEnds, converged }) {
  if (!steps.length) return ["Nothing here is unknown, so no message is sent.", ""];
  if (!step) return ["Play or step to watch the messages in the order that the engine sends them.", "These are the beliefs that it starts from."];
  const [hop, detail] = steps[step - 1];
  const sweeps = `${sweepEnds.length} plain sweep${sweepEnds.length === 1 ? "" : "s"}`;
  const ending = converged ? ` Converged after ${sweeps}.` : ` The recording ends here, after ${sweeps}, short of convergence.`;
  return [`${hops[hop].caption}.${step === steps.length ? ending : ""}`, `${markOf(hops[hop].family).name}: ${detail}`];
}

function attachReplay(script) {
  const { steps, hops, beliefs, sweepEnds } = script;
  const head = Object.assign(byId("head"), { max: steps.length, value: 0 });
  const layer = byId("graph").firstElementChild.appendChild(shape("g", {}));
  let timer = null;

  function show(to) {
    head.value = to;
    const step = head.valueAsNumber;
    const sweep = sweepEnds.filter((end) => end < step).length;
    const [from, until] = [sweepEnds[sweep - 1] ?? 0, sweepEnds[sweep] ?? steps.length];
    const [main, aside] = captionAt(step, script);
    byId("position").value = `sweep ${sweep + 1} · ${step - from}/${until - from}`;
    byId("caption").replaceChildren(main, " ", text("small", aside));
    byId("beliefs").replaceChildren(...beliefs.map(({ label, history }) => {
      const [since, figures] = history.findLast(([since]) => since <= step) ?? [null, "–"];
      const item = text("li", "");
      item.append(text("b", label), figures);
      item.classList.toggle("updated", step > 0 && since === step);
      return item;
    }));
    layer.replaceChildren();
    if (step) drawMessage(layer, hops[steps[step - 1][0]]);
    if (step === steps.length) pause();
  }
  function pause() {
    clearInterval(timer);
    timer = null;
    byId("play").textContent = "Play";
  }
  function play() {
    timer = setInterval(() => show(head.valueAsNumber + 1), MESSAGE_MS);
    byId("play").textContent = "Pause";
    show((head.valueAsNumber % steps.length) + 1 || 0);
  }
  const byHand = (move) => () => {
    pause();
    show(move(head.valueAsNumber));
  };
  byId("play").onclick = () => (timer === null ? play() : pause());
  byId("back").onclick = byHand((step) => step - 1);
  byId("next").onclick = byHand((step) => step + 1);
  byId("sweep").onclick = byHand((step) => sweepEnds.find((end) => end > step) ?? steps.length);
  head.oninput = byHand((step) => step);
  show(0);
}

// A browser may restore the controls on a reload, but not the frame that they chose.
for (const input of document.querySelectorAll("input")) Object.assign(input, { checked: input.defaultChecked, value: input.defaultValue });
attachSwitches();
const data = await unpack(byId("data").textContent);
attachSliders(data.frames);
attachReplay(data.replay);
