/** The sessions that this page has had. */
import { getJson } from "./api";

const MAX_KEPT = 256;

const ids: number[] = [];

export const ownSessions = {
  add(id: number): void {
    if (ids.push(id) > MAX_KEPT) ids.shift();
  },
  has: (id: number): boolean => ids.includes(id),
};

/** Nothing where the device does not say. */
export async function endingOf(session: number | undefined): Promise<{ ended: boolean; dropped: boolean } | undefined> {
  if (!session) return undefined;
  return getJson<{ ended: boolean; dropped: boolean }>(`api/v1/sessions/${session}/ending`).catch(() => undefined);
}
