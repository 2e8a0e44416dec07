/** A program that sends all along, a client that has to get all of that, and operators who come and go. */
import assert from "node:assert/strict";
import { dataSocket, deviceProgram, listensForData, recordedMessages } from "../support/data";
import { until } from "../support/processes";

const MESSAGES_A_SECOND = 100;

export async function robot() {
  const program = await deviceProgram();
  const heard = { next: 0, gaps: 0 };
  let counter;
  return {
    section: program.section,
    async begin(daemon) {
      await listensForData(daemon);
      const { socket } = await dataSocket(daemon);
      socket.onmessage = (event) => {
        const { topic, data } = JSON.parse(event.data);
        if (topic !== "count") return;
        if (data !== heard.next) heard.gaps++;
        heard.next = data + 1;
      };
      counter = program.count("count", MESSAGES_A_SECOND);
    },
    async drive(daemon) {
      program.heard.length = 0;
      const operator = await dataSocket(daemon);
      operator.send("drive", 1);
      await program.next(({ topic }) => topic === "drive");
      operator.socket.terminate();
      await program.next(({ data }) => data === "lost");
    },
    async stop() {
      counter.stop();
      await until(() => heard.next === counter.sent, "the last message");
      assert.equal(heard.gaps, 0, "the long-lived client of data missed messages");
    },
    /** The parts of the loop overlap, since each has the data of all its frames. */
    checkRecorded(daemon, parts) {
      const counts = [];
      for (const part of parts) {
        const own = recordedMessages(daemon, part).filter(({ topic }) => topic === "count");
        const next = counts.length;
        for (const message of own) if (message.data >= next) counts.push(message);
      }
      console.log(`Messages: ${counter.sent} sent, and ${counts.length} recorded`);
      assert.ok(
        counts.length === counter.sent && counts.every(({ data }, index) => data === index),
        "the loop lost or doubled messages",
      );
    },
  };
}
