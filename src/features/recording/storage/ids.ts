/** A recording's id is its folder's name: `000012-20260102T030405Z`. The count orders them, since the date may be wrong. */
import { compactTime } from "./file-names";

const ID = /^(\d{6,12})-(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z$/;

export const isId = (text: string): boolean => ID.test(text);
const countOf = (id: string): number => Number.parseInt(id, 10);

export function newestFirst(a: string, b: string): number {
  return countOf(b) - countOf(a) || Number(a < b) - Number(a > b);
}

export function idAfter(newest: string | undefined, wallTime: number): string {
  return `${String((newest ? countOf(newest) : 0) + 1).padStart(6, "0")}-${compactTime(wallTime)}`;
}

export function oldestFirst(a: string, b: string): number {
  return newestFirst(b, a);
}

export function dateOf(id: string): string {
  return id.replace(ID, "$2-$3-$4T$5:$6:$7.000Z");
}
