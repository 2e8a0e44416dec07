import { bitrateText, percentText } from "../api/wording";
import { make, setText } from "./dom";

/** Seconds. */
const SPAN_S = 60;
const HEIGHT = 100;
/** Less loss than this is mended or goes unnoticed. */
const NOTABLE_LOSS = 0.01;

function shape(tag: string, attributes: Record<string, string>): SVGElement {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

/** The next 1, 2 or 5 times a power of ten. */
function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((step) => step * power >= value) ?? 10);
}

/** The last minute of a stream's bitrate, and of the worst loss that a viewer reports. */
export class Chart {
  readonly element: HTMLElement;
  private samples: { at: number; bitrate: number; loss: number }[] = [];
  private readonly area = shape("polygon", { class: "area" });
  private readonly lines = {
    bitrate: shape("polyline", { class: "bitrate" }),
    loss: shape("polyline", { class: "loss" }),
  };
  private readonly now = { bitrate: make("span", { className: "bitrate" }), loss: make("span", { className: "loss" }) };
  private readonly scale = make("span", { className: "scale" });

  constructor() {
    const plot = shape("svg", { viewBox: `0 -2 ${SPAN_S} ${HEIGHT + 4}`, preserveAspectRatio: "none", role: "img" });
    plot.setAttribute("aria-label", "Bitrate and loss over the last minute");
    plot.append(this.area, this.lines.bitrate, this.lines.loss);
    const legend = make("p", { className: "legend" }, this.now.bitrate, this.now.loss);
    this.element = make("div", { className: "chart" }, legend, plot, this.scale);
  }

  /** `reportedLoss` is missing while no viewer reports. */
  add(bitrate: number, reportedLoss: number | undefined): void {
    const loss = reportedLoss ?? 0;
    const now = performance.now() / 1000;
    const samples = [...this.samples.filter(({ at }) => at > now - SPAN_S - 1), { at: now, bitrate, loss }];
    this.samples = samples;
    const top = (key: "bitrate" | "loss", least: number): number =>
      roundUp(Math.max(least, ...samples.map((sample) => sample[key])));
    const tops = { bitrate: top("bitrate", 100_000), loss: top("loss", 0.1) };
    const points = (key: "bitrate" | "loss"): string =>
      samples.map((sample) => `${SPAN_S - now + sample.at},${HEIGHT * (1 - sample[key] / tops[key])}`).join(" ");
    for (const key of ["bitrate", "loss"] as const) this.lines[key].setAttribute("points", points(key));
    const left = SPAN_S - now + (samples[0]?.at ?? now);
    this.area.setAttribute("points", `${left},${HEIGHT} ${points("bitrate")} ${SPAN_S},${HEIGHT}`);
    setText(this.now.bitrate, bitrateText(bitrate));
    setText(this.now.loss, reportedLoss === undefined ? "loss not reported" : `${percentText(loss)} loss`);
    this.element.classList.toggle("unreported", reportedLoss === undefined);
    this.element.classList.toggle("lossy", loss >= NOTABLE_LOSS);
    setText(this.scale, `Last minute, up to ${bitrateText(tops.bitrate)} and ${100 * tops.loss}% loss`);
  }
}
