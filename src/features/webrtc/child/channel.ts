import type { DataChannel, PeerConnection } from "node-datachannel";
import { DATA_CHANNEL, MAX_MESSAGE_BYTES } from "../../../api/data";
import { TokenBucket } from "../../../platform/base/token-bucket";
import type { ChannelEvent } from "./messages";

/** Also the size of SCTP's buffers, and so of the queue in which a slow viewer's messages grow old. */
export const MAX_CHANNEL_BYTES = MAX_MESSAGE_BYTES + 4096;

/** All viewers share one pipe to the daemon, so one's flood ends here. The daemon's own bound is lower, and tells the sender. */
const FLOOD = { messages: 1000, bytes: 1e6 };

/** A viewer's one data channel. Any other that it opens is closed. */
export class Channel {
  private channel: DataChannel | undefined;
  private isFull = false;
  private readonly allowance = new TokenBucket(1);

  constructor(
    connection: PeerConnection,
    private readonly tell: (event: ChannelEvent) => void,
  ) {
    connection.onDataChannel((channel) => {
      if (this.channel || channel.getLabel() !== DATA_CHANNEL) channel.close();
      else this.open(channel);
    });
  }

  send(text: string): void {
    try {
      this.channel?.sendMessage(text);
      if (this.channel?.bufferedAmount()) this.setFull(true);
    } catch {
      // It has closed on its own thread, and its callback is on the way.
    }
  }

  close(): void {
    this.channel?.close();
    this.channel = undefined;
  }

  private open(channel: DataChannel): void {
    this.channel = channel;
    this.isFull = false;
    this.tell({ type: "channel", state: "open", protocol: channel.getProtocol() });
    channel.onBufferedAmountLow(() => this.setFull(false));
    channel.onMessage((message) => {
      const text = typeof message === "string" ? message : new TextDecoder().decode(message);
      const [cost, now] = [Math.max(1 / FLOOD.messages, text.length / FLOOD.bytes), performance.now()];
      if (!this.allowance.take(cost, 1 / 1000, now)) return;
      this.tell({ type: "channel", state: "message", text });
    });
    channel.onClosed(() => {
      if (this.channel !== channel) return;
      this.close();
      this.tell({ type: "channel", state: "closed" });
    });
  }

  private setFull(isFull: boolean): void {
    if (isFull !== this.isFull) this.tell({ type: "channel", state: isFull ? "full" : "room" });
    this.isFull = isFull;
  }
}
