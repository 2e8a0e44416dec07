import { expect, test } from "bun:test";
import { message } from "../../../../src/features/discovery/dns";
import { Responder } from "../../../../src/features/discovery/responder";
import { browseQuery, deviceRecords, HTTP } from "./samples";

const records = deviceRecords();
const host = records.find(({ type }) => type === "A").name;
const types = (list) => list.map(({ type }) => type);
const ask = (name, type) => new Responder(records).answer(message({ questions: [{ name, type }] }), 0);

test("a browse query gets the instance, with all that resolves it", () => {
  const { answers, additionals } = ask(HTTP, "PTR");
  expect(answers).toMatchObject([{ type: "PTR", unique: false }]);
  expect(types(additionals)).toEqual(["SRV", "TXT", "A", "NSEC"]);
});

test("A and TXT queries are answered in any letter case, and AAAA is denied", () => {
  expect(ask(host, "A").answers[0].data).toBe("10.0.0.1");
  expect(types(ask(["RIG V1.2", ...HTTP], "TXT").answers)).toEqual(["TXT"]);
  expect(types(ask(host, "AAAA").answers)).toEqual(["NSEC"]);
  expect(ask(["Another", ...HTTP], "ANY")).toBeUndefined();
});

test("a record is multicast once a second at most, and sooner only against a probe", () => {
  const responder = new Responder(records);
  expect(responder.answer(browseQuery(), 0)).toBeDefined();
  expect(responder.answer(browseQuery(), 999)).toBeUndefined();
  expect(responder.answer(browseQuery(), 1000)).toBeDefined();
  expect(responder.answer(browseQuery({ authorities: records }), 1250)).toBeDefined();
});

test("an answer that the asker knows is left out, until it is half expired", () => {
  const stale = records.map((record) => ({ ...record, ttl: 10 }));
  expect(new Responder(records).answer(browseQuery({ answers: records }), 0)).toBeUndefined();
  expect(new Responder(records).answer(browseQuery({ answers: stale }), 0)).toBeDefined();
});

test("a plain resolver gets its id and question back, at a bounded rate", () => {
  const responder = new Responder(records);
  const query = browseQuery({ id: 7 });
  const replies = Array.from({ length: 100 }, () => responder.answerLegacy(query, 0)).filter(Boolean);
  expect(replies).toHaveLength(20);
  expect(replies[0]).toMatchObject({ id: 7, questions: query.questions, answers: [{ ttl: 10 }] });
  expect(replies[0].additionals.filter(({ unique }) => unique)).toEqual([]);
  expect(responder.answerLegacy(query, 1000)).toBeDefined();
});
