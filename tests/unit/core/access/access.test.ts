import { expect, test } from "bun:test";
import { Access } from "../../../../src/core/access/access";

function guarded() {
  const rules = { view_token: "view", admin_token: "admin", allow_origins: [] };
  const clock = { time: 0, now: () => clock.time };
  const access = new Access(() => rules, { clock });
  const ask = (caller, queryToken, { level = "view", authorization } = {}) => {
    try {
      access.require(level, { caller, queryToken, authorization });
      return "admitted";
    } catch (refusal) {
      return refusal.reason;
    }
  };
  const useUp = (caller) => {
    let wrong = 0;
    while (wrong < 1000 && ask(caller, "guess") === "unauthorized") wrong++;
    return wrong;
  };
  return { rules, clock, ask, useUp };
}

test("a caller may be wrong 300 times, and then ten times a second", () => {
  const { clock, ask, useUp } = guarded();
  expect(useUp("10.0.0.2")).toBe(300);
  expect(ask("10.0.0.2", "admin")).toBe("too_many_attempts");
  expect(ask("10.0.0.3", "admin")).toBe("admitted");
  clock.time += 1000;
  expect(useUp("10.0.0.2")).toBe(10);
});

test("the view token is no help in guessing the admin's", () => {
  const { ask, useUp } = guarded();
  ask("10.0.0.2", "view");
  useUp("10.0.0.2");
  for (const guess of ["admin", "other"]) {
    const authorization = `Bearer ${guess}`;
    expect(ask("10.0.0.2", "view", { authorization })).toBe("admitted");
    expect(ask("10.0.0.2", "view", { authorization, level: "operate" })).toBe("too_many_attempts");
    expect(ask("10.0.0.2", guess)).toBe("too_many_attempts");
  }
});

test("an IPv6 network shares one allowance, but not what one of its hosts has proven", () => {
  const { ask, useUp } = guarded();
  ask("fd00::1", "admin");
  useUp("fd00::2");
  expect(ask("fd00::3", "admin")).toBe("too_many_attempts");
  expect(ask("fd00::1", "admin")).toBe("admitted");
});

test("having known the old token is no help in guessing the new one", () => {
  const { rules, ask, useUp } = guarded();
  ask("10.0.0.2", "admin");
  rules.admin_token = "changed";
  useUp("10.0.0.2");
  expect(ask("10.0.0.2", "changed")).toBe("too_many_attempts");
});
