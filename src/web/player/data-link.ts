/** A player's messages and commands, over the data channel of its WebRTC session, or else over a WebSocket. */
import { CONTROL, type ControlState, MAX_MESSAGE_BYTES, PACED, type ToViewer } from "../../api/data";
import type { Device, Failure } from "../base/device";
import { onAbort, sleep } from "../base/lifetime";
import { Topics } from "../base/topics";

const RETRY_MS = 1500;
/** A command that would wait behind more than this would only come late. */
const MAX_WAITING_BYTES = MAX_MESSAGE_BYTES;

/** The `detail` of a `control` event. */
export interface ControlDetail {
  /** Null until an operator has taken control. */
  state: ControlState | null;
  yours: boolean;
  /** Why one of this player's commands was dropped, if that is what the event tells of. */
  error: Failure | null;
}

export class DataLink {
  readonly topics = new Topics();
  private way: RTCDataChannel | WebSocket | undefined;
  private sequence = 0;
  private control = { state: null as ControlState | null, yours: false, sequence: -Infinity };

  constructor(
    private readonly device: Device,
    private readonly onControl: (detail: ControlDetail) => void,
  ) {}

  /** Uses that channel, and without one or after its end a WebSocket, for as long as it is wanted. */
  async run(channel: RTCDataChannel | undefined, until: AbortSignal): Promise<void> {
    if (channel && channel.readyState !== "closed") await this.use(channel, until);
    if (channel) await sleep(RETRY_MS);
    while (!until.aborted) {
      const socket = new WebSocket(this.device.socketUrlOf("api/v1/data"), PACED);
      await this.use(socket, until);
      socket.close();
      await sleep(RETRY_MS);
    }
  }

  /** Whether it has left. `seen` is the capture time of the frame on the screen. */
  send(topic: string, data: unknown, seen: number | undefined): boolean {
    const { way } = this;
    const isOpen = way?.readyState === "open" || way?.readyState === WebSocket.OPEN;
    if (!way || !isOpen || way.bufferedAmount > MAX_WAITING_BYTES) return false;
    const time = this.device.now();
    way.send(JSON.stringify({ topic, data, time: time && Math.round(time), sequence: ++this.sequence, seen }));
    return true;
  }

  private async use(way: RTCDataChannel | WebSocket, until: AbortSignal): Promise<void> {
    const using = new AbortController();
    const { signal } = using;
    const end = (): void => using.abort();
    this.way = way;
    this.control.sequence = -Infinity;
    way.addEventListener("message", (event) => this.receive((event as MessageEvent<string>).data), { signal });
    way.addEventListener("close", end, { signal });
    until.addEventListener("abort", end, { signal });
    await new Promise<void>((resolve) => onAbort(signal, resolve));
    if (this.way === way) this.way = undefined;
    if (this.control.yours) this.tell({ state: "lost", yours: false, sequence: -Infinity });
  }

  private receive(text: string): void {
    for (const line of text.split("\n")) {
      const message: ToViewer = JSON.parse(line);
      if ("error" in message) this.tell(this.control, message.error);
      else {
        const { topic, data, yours = false, sequence = 0 } = message;
        this.topics.add(message);
        if (topic === CONTROL && sequence > this.control.sequence)
          this.tell({ state: data as ControlState, yours, sequence });
      }
    }
  }

  private tell(control: DataLink["control"], error: Failure | null = null): void {
    this.control = control;
    this.onControl({ state: control.state, yours: control.yours, error });
  }
}
