import { PACED } from "../../api/data";
import type { Link, Outlet } from "../data/public";
import type { ChannelEvent } from "./child/messages";
import type { WebRtcProcess } from "./process";

export type OpenLink = (outlet: Outlet) => Link;

/** Joins a viewer's data channel, which is in the WebRTC process, to the data feature. */
export class PeerChannel {
  private link: Link | undefined;
  private isFull = false;

  constructor(
    private readonly process: WebRtcProcess,
    private readonly peer: number,
    private readonly openLink: OpenLink | undefined,
  ) {}

  handleEvent(event: ChannelEvent): void {
    if (event.state === "open") this.open(event.protocol === PACED);
    else if (event.state === "message") this.link?.receive(event.text);
    else if (event.state === "closed") this.close();
    else {
      this.isFull = event.state === "full";
      this.drain();
    }
  }

  drain(): void {
    this.link?.drain();
  }

  close(): void {
    this.link?.close();
    this.link = undefined;
  }

  private open(isPaced: boolean): void {
    const { process, peer } = this;
    const isBlocked = (): boolean => this.isFull || process.isFull;
    this.isFull = false;
    this.link = this.openLink?.({
      isPaced,
      isLossy: true,
      get isBlocked() {
        return isBlocked();
      },
      send: (text) => process.send({ type: "message", peer, text }),
      close: () => process.send({ type: "close-channel", peer }),
    });
  }
}
