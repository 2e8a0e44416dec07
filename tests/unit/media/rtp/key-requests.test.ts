import { expect, mock, test } from "bun:test";
import { KEY_INTERVAL_MS, KEY_WAIT_MS, KeyRequests } from "../../../../src/media/rtp/key-requests";

test("requests that one key frame will answer are one request", () => {
  const ask = mock();
  const requests = new KeyRequests(ask);
  expect([requests.request(0), requests.request(100), requests.tick(5000)]).toEqual([
    KEY_WAIT_MS,
    KEY_WAIT_MS,
    Infinity,
  ]);
  expect(ask).toHaveBeenCalledTimes(1);
});

test("a request that comes too soon waits its turn, unless a key frame comes first", () => {
  const ask = mock();
  const requests = new KeyRequests(ask);
  requests.request(0);
  requests.sawKeyFrame(50);
  requests.request(300);
  expect([requests.tick(400), ask.mock.calls.length]).toEqual([KEY_INTERVAL_MS, 1]);
  expect([requests.tick(KEY_INTERVAL_MS), ask.mock.calls.length]).toEqual([Infinity, 2]);
  requests.request(1500);
  requests.sawKeyFrame(1600);
  expect([requests.tick(5000), ask.mock.calls.length]).toEqual([Infinity, 2]);
});

test("a slow encoder is not waited for, until it has answered promptly", () => {
  const requests = new KeyRequests(mock());
  requests.request(0);
  requests.sawKeyFrame(1600);
  expect(requests.request(3000)).toBe(3000);
  requests.sawKeyFrame(3040);
  expect(requests.request(5000)).toBe(5000 + KEY_WAIT_MS);
});
