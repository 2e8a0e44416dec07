/** The photos of a recording, a moment at a time. */
import type { JSX } from "preact";
import type { Recording } from "../../features/recording/schemas";
import { changeAddress, query } from "../page/address";
import { Button } from "../page/widgets";

export type RecordedFile = Recording["files"][number];

/** The files of one moment have one count in their names. */
export function momentsOf({ files }: Recording): RecordedFile[][] {
  const moments: RecordedFile[][] = [];
  for (const file of files) {
    const count = Number(file.url.match(/\.(\d+)\.\d{8}T[\d.]+Z\.\w+$/)?.[1]);
    moments[count] = [...(moments[count] ?? []), file];
  }
  return Object.values(moments);
}

/** The one that the address names, from 1. */
export function chosenMoment({ length }: RecordedFile[][]): number {
  return Math.max(1, Math.min(length, Math.floor(Number(query.value.get("photo"))) || 1));
}

export function PhotoSteps({ moments }: { moments: RecordedFile[][] }): JSX.Element {
  const number = chosenMoment(moments);
  const show = (wanted: number): void =>
    changeAddress({ photo: String(Math.max(1, Math.min(moments.length, wanted))) });
  const taken = new Date(moments[number - 1]?.[0]?.started ?? 0).toLocaleTimeString();
  return (
    <div class="row transport" hidden={moments.length < 2}>
      <span class="seek">
        <input
          type="range"
          aria-label="Photo"
          min={1}
          max={moments.length}
          value={number}
          onInput={({ currentTarget }) => show(currentTarget.valueAsNumber)}
        />
      </span>
      <Button text="Previous" label="Previous photo" onClick={() => show(number - 1)} />
      <Button text="Next" label="Next photo" onClick={() => show(number + 1)} />
      <output>{`${number} of ${moments.length}, ${taken}`}</output>
    </div>
  );
}
