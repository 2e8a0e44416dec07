/** The overlay of a playback. It reads the data files around the frame on the screen, and only while a topic is chosen. */
import { type Signal, useSignal } from "@preact/signals";
import type { JSX } from "preact";
import { CONTROL, type DataMessage, filesFor, keyOf, messagesIn, nameAmong } from "../../api/data";
import type { Recording, RecordingPage } from "../../features/recording/schemas";
import { failureOf } from "../base/device";
import { repeat, useLifetime } from "../base/lifetime";
import { Topics } from "../base/topics";
import { device } from "../page/account";
import type { Playback } from "../playback/playback";
import { recordingPath } from "../playback/timeline";
import { chosenTopics, Overlay, type Reading, TopicMenu } from "./overlay";

const LOOK_INTERVAL_MS = 100;
const RETRY_MS = 2000;
const TIMEOUT_MS = 20_000;
/** Around the frame on the screen. More is read once half of what lies ahead has been played. */
const WINDOW_MS = { behind: 5000, ahead: 30_000 };

type File = Recording["data_files"][number];

export interface Loaded {
  from: number;
  to: number;
  /** Of every topic near that time, read or not. */
  keys: string[];
  topics: Topics;
  failure?: string;
}

class Reader {
  /** By URL and size. */
  private read = new Map<string, DataMessage[]>();

  constructor(
    private readonly playback: Playback,
    private readonly until: AbortSignal,
  ) {}

  async around(time: number, chosen: string[]): Promise<Loaded> {
    const [from, to] = [time - WINDOW_MS.behind, time + WINDOW_MS.ahead];
    const recordings = await this.recordingsIn(from, to);
    const all = recordings.flatMap(({ data_files }) => data_files);
    const keys = [...new Set(all.flatMap(({ topics }) => topics))];
    const isWanted = (key: string): boolean => key === CONTROL || chosen.includes(nameAmong(key, keys));
    const files = chosen.length > 0 ? filesFor(all, from, to).filter(({ topics }) => topics.some(isWanted)) : [];
    const read = new Map<string, DataMessage[]>();
    for (const file of files) {
      const key = `${file.url} ${file.bytes}`;
      read.set(key, this.read.get(key) ?? (await this.fetch(file)));
    }
    this.read = read;
    const topics = new Topics([...read.values()].flat().filter((message) => isWanted(keyOf(message))));
    const isGrowing = recordings.some(({ state }) => state === "recording");
    // What is still being recorded is known only up to now.
    return { from, to: isGrowing ? Math.min(to, device.peek().now() ?? to) : to, keys, topics };
  }

  private async recordingsIn(from: number, to: number): Promise<Recording[]> {
    const { id } = this.playback.timeline;
    if (id !== undefined) return [await device.peek().get<Recording>(recordingPath(id))];
    const range = new URLSearchParams({ from: new Date(from).toISOString(), to: new Date(to).toISOString() });
    return (await device.peek().get<RecordingPage>(`api/v1/recordings?${range}`)).recordings;
  }

  private async fetch({ url, clock_step = 0 }: File): Promise<DataMessage[]> {
    const bytes = await device.peek().bytes(url.slice(1), TIMEOUT_MS, this.until);
    return messagesIn(new TextDecoder().decode(bytes), 1000 * clock_step);
  }
}

export function useRecordedData(playback: Playback | undefined): Signal<Loaded | undefined> {
  const loaded = useSignal<Loaded>();
  const chosen = chosenTopics.value;
  useLifetime(
    (until) => {
      loaded.value &&= { ...loaded.value, to: -Infinity };
      if (!playback) return;
      const reader = new Reader(playback, until);
      let lastAt = -Infinity;
      void repeat(LOOK_INTERVAL_MS, until, async () => {
        const { time } = playback;
        const { from = 0, to = -Infinity, failure, keys = [] } = loaded.peek() ?? {};
        if (time === undefined || (time >= from && time < to - WINDOW_MS.ahead / 2 && !failure)) return;
        const isCovered = time >= from && time <= to;
        if ((isCovered || failure) && performance.now() < lastAt + RETRY_MS) return;
        lastAt = performance.now();
        const failed = (error: unknown): Loaded => ({
          ...{ from: 0, to: 0, keys, topics: new Topics() },
          failure: failureOf(error).message,
        });
        const next = await reader.around(time, chosen).catch(failed);
        if (!until.aborted) loaded.value = next;
      });
    },
    [playback, chosen.join()],
  );
  return loaded;
}

export function RecordedOverlay({ playback, loaded }: { playback: Playback; loaded: Loaded | undefined }): JSX.Element {
  const time = useSignal<number>();
  useLifetime(
    (until) => {
      const follow = (): void => {
        time.value = playback.time;
        if (!until.aborted) requestAnimationFrame(follow);
      };
      follow();
    },
    [playback],
  );
  const at = time.value;
  const isCovered = loaded && at !== undefined && at >= loaded.from && at <= loaded.to;
  const latest = isCovered ? [...loaded.topics.at(at)] : [];
  const readingOf = (topic: string): Reading | undefined => {
    const message = latest.find(([key]) => nameAmong(key, loaded?.keys ?? []) === topic)?.[1];
    return message && { data: message.data, ageMs: (at as number) - message.time };
  };
  const lack = isCovered ? undefined : loaded?.failure ? `cannot be read: ${loaded.failure}` : "reading…";
  return <Overlay readingOf={readingOf} lack={lack} />;
}

export function RecordedTopicMenu({ loaded }: { loaded: Loaded | undefined }): JSX.Element {
  const keys = loaded?.keys ?? [];
  return <TopicMenu topics={keys.map((key) => nameAmong(key, keys))} />;
}
