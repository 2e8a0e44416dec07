import { AUTO_RENDITION } from "../../api/constants";
import type { Status, StereoStatus } from "../../api/types";
import { addressWith, qualitiesOf } from "../address";
import { make } from "../dom";
import type { Showing } from "../player";
import { Presence } from "../presence";
import { followGestures } from "./gestures";
import { LiveSource } from "./live";
import { Playback } from "./playback";
import { bounded, defaultsFor, parametersOf, readSettings, type Settings } from "./settings";
import { handleKey } from "./shortcuts";
import { Stage } from "./stage";
import { Toolbar } from "./toolbar";
import { Transport } from "./transport";

/** An eye that stops makes no event, so the state is looked at this often. */
const CHECK_INTERVAL_MS = 100;
/** Safari refuses a page that changes its address more often than this for long. */
const ADDRESS_INTERVAL_MS = 350;

/** While the monitor is open. */
interface Opened {
  /** What a new source is needed for. */
  key: string;
  stereo: StereoStatus;
  status: Status;
  live?: LiveSource;
  playback?: Playback;
  check: ReturnType<typeof setInterval>;
}

/** The stereo tab: the pair on one canvas, live or from a recording, with the choices that the address keeps. */
export class StereoMonitor {
  private readonly stage: Stage;
  private readonly toolbar = new Toolbar((changes) => this.change(changes));
  private readonly transport = new Transport();
  private readonly frame: HTMLElement;
  private readonly presence: Presence;
  private opened: Opened | undefined;
  private settings = defaultsFor({ flip_left: "none", flip_right: "none" });
  private problems: string[] = [];
  private isPaintDue = false;
  private addressWrittenAt = -Infinity;

  constructor(parent: HTMLElement) {
    this.stage = new Stage({
      resized: () => this.render(),
      toggleFullScreen: () => this.toggleFullScreen(),
      watchAgain: () => {
        this.opened?.live?.resume();
        this.steer();
      },
    });
    const { screen, caption, canvas } = this.stage;
    const bar = make("div", { className: "bar" }, caption, this.transport.element, this.toolbar.views);
    this.frame = make("div", { className: "monitor" }, screen, bar);
    parent.append(this.frame, make("div", { className: "card" }, this.toolbar.element));
    this.presence = new Presence(screen, () => this.steer());
    followGestures(canvas, {
      settings: () => this.settings,
      panes: () => this.stage.panes,
      move: (changes) => this.change(changes),
    });
    document.addEventListener("keydown", (event) => {
      if (!this.opened) return;
      handleKey(event, {
        settings: this.settings,
        playback: this.opened.playback,
        change: (changes) => this.change(changes),
        toggleFullScreen: () => this.toggleFullScreen(),
      });
    });
  }

  /** Opens it, unless it is open. The status has to have a pair. */
  update(status: Status): void {
    const stereo = status.stereo as StereoStatus;
    const query = new URLSearchParams(location.search);
    const id = query.get("recording");
    const key = JSON.stringify([{ ...stereo, skew_ms: null }, id]);
    if (this.opened?.key !== key) {
      this.close();
      const onChange = (): void => {
        this.transport.update(this.opened?.playback);
        this.renderSoon();
      };
      const { screen } = this.stage;
      const source = id
        ? { playback: new Playback({ id, atS: Number(query.get("at")) || 0 }, stereo, screen, onChange) }
        : { live: new LiveSource(stereo, screen, onChange) };
      this.opened = { key, stereo, status, ...source, check: setInterval(() => this.check(), CHECK_INTERVAL_MS) };
      this.followAddress();
    }
    (this.opened as Opened).status = status;
    const offered = this.opened?.live ? [stereo.left, stereo.right].flatMap((name) => this.qualitiesOf(name)) : [];
    this.toolbar.offer([...new Set(offered)], stereo.layout !== "separate");
    this.steer();
  }

  /** Call when the address has been changed from outside. */
  followAddress(): void {
    if (!this.opened) return;
    const { settings, problems } = readSettings(new URLSearchParams(location.search), defaultsFor(this.opened.stereo));
    this.change(settings);
    this.problems = problems;
  }

  showingOf(stream: string): Showing | undefined {
    return this.opened?.live?.showingOf(stream);
  }

  /** Until the next `update`. */
  loseDevice(): void {
    this.opened?.live?.loseDevice();
  }

  close(): void {
    const { opened } = this;
    this.opened = undefined;
    clearInterval(opened?.check);
    opened?.live?.close();
    opened?.playback?.close();
  }

  private qualitiesOf(name: string): string[] {
    const stream = this.opened?.status.streams.find((each) => each.name === name);
    return stream ? qualitiesOf(stream) : [];
  }

  private steer(): void {
    const { opened, settings } = this;
    // An eye that lacks the rendition still has to be seen.
    const renditionOf = (name: string): string =>
      this.qualitiesOf(name).includes(settings.rendition) ? settings.rendition : AUTO_RENDITION;
    if (this.presence.isSeen) opened?.live?.follow(opened.status, renditionOf);
    else opened?.live?.stop();
  }

  private change(changes: Partial<Settings>): void {
    const { rendition } = this.settings;
    this.settings = bounded({ ...this.settings, ...changes });
    this.problems = [];
    this.toolbar.show(this.settings);
    if (this.settings.rendition !== rendition) this.steer();
    this.renderSoon();
    // Not at once while the address is being read, which may be that of another tab.
    queueMicrotask(() => this.writeAddress());
  }

  private check(): void {
    if (document.hidden) return;
    this.render();
    this.writeAddress();
  }

  private writeAddress(): void {
    const { opened } = this;
    if (!opened || performance.now() < this.addressWrittenAt + ADDRESS_INTERVAL_MS) return;
    const { playback, stereo } = opened;
    const isStill = playback && !playback.isPlaying && !playback.isBusy && playback.duration > 0;
    const at = isStill ? { at: playback.position.toFixed(3) } : {};
    const address = addressWith({ tab: undefined, ...parametersOf(this.settings, defaultsFor(stereo)), ...at });
    if (address === location.href) return;
    this.addressWrittenAt = performance.now();
    history.replaceState(null, "", address);
  }

  private renderSoon(): void {
    if (this.isPaintDue) return;
    this.isPaintDue = true;
    requestAnimationFrame(() => {
      this.isPaintDue = false;
      this.render();
    });
  }

  private render(): void {
    const { opened, stage } = this;
    const source = opened?.live ?? opened?.playback;
    if (!opened || !source) return;
    stage.show(source.scene, opened.stereo.layout, this.settings, this.problems);
    stage.againButton.hidden = !opened.live?.isDropped;
    this.transport.update(opened.playback);
  }

  /** An iPhone shows nothing but a video full screen, so there the monitor only fills the window. */
  private toggleFullScreen(): void {
    if (document.fullscreenElement) void document.exitFullscreen();
    else if (document.fullscreenEnabled) void this.frame.requestFullscreen();
    else this.frame.classList.toggle("filling");
  }
}
