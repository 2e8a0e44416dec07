import { expect, test } from "bun:test";
import fc from "fast-check";
import { holds } from "../../../support/property";
import { Simulation } from "./samples";

const between = (min, max) => fc.integer({ min, max });
const encoder = fc.record({ gop: between(1, 60), obeys: fc.boolean(), keySize: between(1, 80), size: between(1, 4) });
const step = fc.record({
  action: fc.constantFrom("join", "choke", "drain", "pause", "play"),
  who: fc.nat(3),
  room: fc.nat(9),
  wait: fc.oneof(fc.nat(100), fc.nat(2500)),
});

test("whatever viewers do, each starts and resumes at a key frame, gets nothing twice, and ends up live", () => {
  holds(
    fc.property(encoder, fc.array(step, { maxLength: 12 }), (options, steps) => {
      const track = new Simulation(options);
      const steady = track.join();
      const others = [track.join()];
      for (const { action, who, room, wait } of steps) {
        const viewer = others[who % others.length];
        if (action === "join") others.push(track.join({ paced: room % 2 === 1 }));
        else if (action === "choke") viewer.room = room;
        else if (action === "drain") viewer.unblock(room);
        else viewer.cursor[action](track.now);
        track.run(wait);
      }
      for (const viewer of others) {
        viewer.unblock();
        viewer.cursor.play(track.now);
      }
      track.run(6000);
      track.run(39 - (track.now % 40));

      expect(steady.packets.map(({ sequence }) => sequence)).toEqual([...track.made.keys()]);
      for (const viewer of others) {
        const faults = viewer.packets.filter(({ sequence, nals }, index) => {
          const stride = index === 0 ? 2 : (sequence - viewer.packets[index - 1].sequence) & 0xffff;
          return stride !== 1 && (stride === 0 || stride > 0x8000 || nals[0] !== 5);
        });
        expect([faults, track.isLive(viewer)]).toEqual([[], true]);
      }
    }),
    100,
  );
});
