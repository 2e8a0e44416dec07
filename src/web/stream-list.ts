import type { Permissions, Status, StreamStatus } from "../api/types";
import { byId } from "./dom";
import { Panel } from "./panel";
import { Picture } from "./picture";
import type { Showing } from "./player";
import { StreamDetails } from "./stream-details";

interface Parts {
  picture: Picture;
  panel: Panel;
  details: StreamDetails;
}

const CONTAINERS = { picture: "pictures", panel: "panels", details: "details" } as const;

/** Keeps a picture, a panel and the details for each stream that the page shows. */
export class StreamList {
  private parts = new Map<string, Parts>();

  constructor(private readonly rendition: string) {}

  /** `showingOf` tells of a stream that something other than its picture is playing. */
  update(
    streams: StreamStatus[],
    status: Status,
    permissions: Permissions,
    showingOf: (name: string) => Showing | undefined,
  ): void {
    this.keep(streams.map(({ name }) => name));
    for (const stream of streams) {
      const { picture, panel, details } = this.parts.get(stream.name) as Parts;
      picture.update(stream, status);
      const { showing, quality } = picture.watching;
      panel.update(stream, status, permissions, showingOf(stream.name) ?? showing);
      details.update(stream, status, permissions, quality);
    }
  }

  refreshControls(): Promise<unknown> {
    return Promise.all(Array.from(this.parts.values(), ({ panel }) => panel.refreshControls()));
  }

  loseDevice(): void {
    for (const { picture } of this.parts.values()) picture.loseDevice();
  }

  clear(): void {
    this.keep([]);
  }

  private keep(names: string[]): void {
    if (JSON.stringify(names) === JSON.stringify([...this.parts.keys()])) return;
    for (const [name, { picture }] of this.parts) if (!names.includes(name)) picture.dispose();
    const partsOf = (name: string): Parts =>
      this.parts.get(name) ?? {
        picture: new Picture(name, this.rendition),
        panel: new Panel(name),
        details: new StreamDetails(name),
      };
    this.parts = new Map(names.map((name) => [name, partsOf(name)]));
    for (const [part, id] of Object.entries(CONTAINERS)) {
      byId(id).replaceChildren(...Array.from(this.parts.values(), (each) => each[part as keyof Parts].element));
    }
  }
}
