import { spyOn } from "bun:test";
import { Store } from "../../../../../src/features/recording/storage/store";
import { log } from "../../../../../src/platform/base/log";
import { afterTest } from "../../../../support/cleanup";

export const WRITER = "0123456789abcdef";
export const ANY_ROOM = { by: "take", reserve: { bytes: 0, inodes: 0 } };

/** A store with no daemon around it, and a silent log. */
export function storeAt(folder, clock, { config = { min_free: 0, when_full: "stop" }, host = {} } = {}) {
  for (const spy of ["info", "warning"].map((level) => spyOn(log, level).mockImplementation(() => undefined)))
    afterTest(() => spy.mockRestore());
  const nothing = () => undefined;
  const store = new Store(folder, { writer: WRITER, key: "9918" }, () => config, clock, {
    ...{ clock: () => ({ boot: "this", booted_at: 0 }), findLive: nothing, resume: nothing, noteInterruption: nothing },
    ...host,
  });
  afterTest(() => Promise.all(Array.from(store.library.open.values(), ({ lock }) => lock.close())));
  return store;
}
