import { expect, test } from "bun:test";
import { AuthThrottle } from "../../../../src/core/access/auth-throttle";
import { FakeClock } from "../rig";

function allowed(throttle, caller, right) {
  try {
    throttle.attempt(caller, right);
    return true;
  } catch (error) {
    expect(error.reason).toBe("too_many_attempts");
    return false;
  }
}

const wrongGuesses = (throttle, caller) => Array.from({ length: 400 }).filter(() => allowed(throttle, caller)).length;

test("a caller has 300 wrong guesses, then ten a second, and others have their own", async () => {
  const clock = new FakeClock();
  const throttle = new AuthThrottle(clock);
  expect(wrongGuesses(throttle, "10.0.0.2")).toBe(300);
  await clock.advance(1000);
  expect([wrongGuesses(throttle, "10.0.0.2"), wrongGuesses(throttle, "10.0.0.3")]).toEqual([10, 300]);
});

test("once they are used up a right guess is refused too, unless that caller knew it before", () => {
  const throttle = new AuthThrottle(new FakeClock());
  throttle.attempt("10.0.0.2", "view");
  wrongGuesses(throttle, "10.0.0.2");
  expect(["view", "admin", ""].map((right) => allowed(throttle, "10.0.0.2", right))).toEqual([true, false, false]);
});

test("an IPv6 /64 is one caller, and so are both forms of an IPv4 address", () => {
  const throttle = new AuthThrottle(new FakeClock());
  const callers = ["fd00::1", "fd00::2", "fd00:0:0:1::1", "10.0.0.2", "::ffff:10.0.0.2"];
  expect(callers.map((caller) => wrongGuesses(throttle, caller))).toEqual([300, 0, 300, 300, 0]);
});
