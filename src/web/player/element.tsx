/** Defines `<ros3d-player>`. Bundled by itself, this is /player.js. */
import { type ReadonlySignal, type Signal, signal, useSignal } from "@preact/signals";
import { createPortal, type HTMLAttributes, type JSX, render } from "preact";
import { useRef } from "preact/hooks";
import { AUTO_RENDITION, DELAYS } from "../../api/constants";
import { Device, type Failure } from "../base/device";
import { useLifetime } from "../base/lifetime";
import { watchVisibility } from "../base/visibility";
import type { ControlDetail } from "./data-link";
import { Player, type PlayerListener, type Wanted } from "./player";
import { actionOf, type FrameDetail, frameDetailOf, type StateDetail, troubleOf } from "./state";
import { STYLE } from "./style";

const SETTINGS = ["device", "stream", "rendition", "token", "delay"] as const;
type Settings = Partial<Record<(typeof SETTINGS)[number], string>>;

declare module "preact" {
  namespace JSX {
    interface IntrinsicElements {
      "ros3d-player": HTMLAttributes<HTMLElement> &
        Settings & {
          onstate?(event: CustomEvent<StateDetail>): void;
          onframe?(event: CustomEvent<FrameDetail>): void;
          oncontrol?(event: CustomEvent<ControlDetail>): void;
        };
    }
  }
}

function wantedBy({ device, stream, rendition, token = "", delay: asked = "auto" }: Settings): Wanted | Failure {
  const address = device?.replace(/\/?$/, "/") ?? new URL(".", import.meta.url).href;
  const root = URL.canParse(address, location.href) ? new URL(address, location.href).href : "";
  if (!/^https?:/.test(root)) return { code: "bad_request", message: "device must be like http://HOST:9918" };
  const delay = DELAYS.find((each) => each === asked);
  if (!delay) return { code: "bad_request", message: `delay must be ${DELAYS.join(" or ")}` };
  return { device: Device.at(root, token), stream, rendition: rendition ?? AUTO_RENDITION, delay };
}

interface ViewProps {
  host: HTMLElement;
  settings: ReadonlySignal<Settings>;
  player: Signal<Player | undefined>;
}

function View({ host, settings, player }: ViewProps): JSX.Element {
  const video = useRef<HTMLVideoElement>(null);
  const image = useRef<HTMLImageElement>(null);
  const cover = useRef<HTMLCanvasElement>(null);
  const shape = useSignal<number>();
  useLifetime((until) => {
    const screen = {
      video: video.current as HTMLVideoElement,
      image: image.current as HTMLImageElement,
      cover: cover.current as HTMLCanvasElement,
    };
    const isVisible = watchVisibility(host, until);
    const emit = (type: string, detail: unknown): void => void host.dispatchEvent(new CustomEvent(type, { detail }));
    const listener: PlayerListener = {
      state: (detail) => emit("state", detail),
      frame: (time, data) => emit("frame", frameDetailOf(time, data)),
      control: (detail) => emit("control", detail),
    };
    player.value = new Player(screen, () => (isVisible.value ? wantedBy(settings.value) : undefined), listener, until);
  }, []);

  const state = player.value?.state.value ?? { kind: "idle" };
  const name = settings.value.stream ?? "the stream";
  const trouble = troubleOf(state);
  const action = actionOf(state);
  const measure = (): void => {
    const { videoWidth = 0, videoHeight = 0 } = video.current ?? {};
    const { naturalWidth = 0, naturalHeight = 0, hidden } = image.current ?? {};
    shape.value = (hidden ? videoWidth / videoHeight : naturalWidth / naturalHeight) || shape.value;
  };
  // They are the host's own children, so that a page's scripts can reach the video, to unmute it or to draw it.
  const pictures = (
    <>
      <video ref={video} muted playsInline aria-label={`Live video of ${name}`} onResize={measure} />
      <img ref={image} alt={`The latest snapshot of ${name}`} hidden={state.kind !== "snapshots"} onLoad={measure} />
    </>
  );
  return (
    <div class={trouble ? "troubled" : ""} style={{ aspectRatio: String(shape.value ?? 16 / 9) }}>
      <slot />
      <canvas ref={cover} width={0} hidden />
      {createPortal(pictures, host)}
      <p role="status">{trouble ?? (state.kind === "live" && !state.media.hasVideo ? "Audio only" : "")}</p>
      {action && (
        <button type="button" aria-label={`${action} ${name}`} onClick={() => player.value?.resume()}>
          <span>{action}</span>
        </button>
      )}
    </div>
  );
}

export class PlayerElement extends HTMLElement {
  static readonly observedAttributes = SETTINGS;
  private readonly settings = signal<Settings>({});
  private readonly player = signal<Player>();
  private readonly shadow = this.attachShadow({ mode: "open" });

  /** Each attribute is also a property, which is not written back, so that a token can stay out of the markup. */
  constructor() {
    super();
    this.shadow.adoptedStyleSheets = [STYLE];
    for (const name of SETTINGS) {
      // A script may have set it before this module was loaded.
      this.attributeChangedCallback(name, null, (this as Settings)[name]);
      Object.defineProperty(this, name, {
        get: () => this.settings.peek()[name] ?? "",
        set: (value) => this.attributeChangedCallback(name, null, value),
      });
    }
  }

  /** Sends a command to the device. False if there is no link for it now; a command is never kept for later. */
  send(topic: string, data: unknown): boolean {
    return this.player.peek()?.send(topic, data) ?? false;
  }

  attributeChangedCallback(name: keyof Settings, _old: unknown, value: unknown): void {
    this.settings.value = { ...this.settings.peek(), [name]: value ? String(value) : undefined };
  }

  connectedCallback(): void {
    render(<View host={this} settings={this.settings} player={this.player} />, this.shadow);
  }

  disconnectedCallback(): void {
    render(null, this.shadow);
  }
}

// A page may load this module from each of several devices.
if (!customElements.get("ros3d-player")) customElements.define("ros3d-player", PlayerElement);
