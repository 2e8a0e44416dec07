import { expect, test } from "bun:test";
import { explainComplaint } from "../../../../../src/features/push/child/explain";
import { wordsOfComplaint } from "../../../../../src/media/diagnose/complaints";

test("a failed connection is put down to a certificate only where there is one", () => {
  const refused = { message: "Could not open resource.", debug: "sink.c(1):\nFailed to connect. (Generic error)" };
  expect(explainComplaint(refused, true)).toContain("does not trust its certificate");
  expect(explainComplaint(refused, false)).toStartWith("cannot connect to the server (");
});

test("details that repeat the message are said once", () => {
  const complaint = { source: "camera", message: "Unauthorized", debug: "src.c(1):\nUnauthorized (401)" };
  expect(wordsOfComplaint(complaint)).toStartWith("camera: Unauthorized (401)");
});
