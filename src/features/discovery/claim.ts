import { keepingStderrMode } from "../../platform/libc/output";
import { HTTP_TYPE } from "./service";

// Its `debug` looks at stderr as it loads.
const { default: Advertisement } = await keepingStderrMode(() => import("mdns-js/lib/advertisement"));
type Advertisement = InstanceType<typeof Advertisement>;

/** Values of an advertisement's `status`. It has no way to cancel its timers, but goes no further from an unknown one. */
const CONFLICT = 4;
const RETIRED = 5;
/** After this many conflicts a device waits between attempts (RFC 6762 section 8.1). */
const QUICK_ATTEMPTS = 15;
const SLOW_ATTEMPT_DELAY_MS = 5000;
const MAX_FIRST_DELAY_MS = 250;

export interface ClaimSteps {
  /** `attempt` starts at 1, and rises with each name that turned out to be taken. */
  probe(attempt: number): void;
  announce(): void;
}

/**
 * One try at winning a name. The advertisement of mdns-js runs it: three probes, a new name after a conflict, and two
 * announcements. We are its transport, and fill each packet that it sends with the records of each link.
 */
export class Claim {
  private readonly advertisement: Advertisement;
  private timer: Timer;

  constructor(steps: ClaimSteps, attempt: number) {
    const transport = {
      on: (): void => {},
      addUsage: (_user: Advertisement, ready: () => void): void => ready(),
      send: ({ question }: { question: unknown[] }): void => {
        if (this.advertisement.status === RETIRED) return;
        if (question.length > 0) steps.probe(this.attempt);
        else steps.announce();
      },
    };
    this.advertisement = new Advertisement(transport, HTTP_TYPE, 1, { name: "" });
    this.advertisement.nameSuffix = attempt > 1 ? String(attempt - 1) : "";
    // The random delay spreads out devices that are switched on together.
    const delay = attempt > QUICK_ATTEMPTS ? SLOW_ATTEMPT_DELAY_MS : Math.random() * MAX_FIRST_DELAY_MS;
    this.timer = setTimeout(() => this.advertisement.start(), delay);
  }

  get attempt(): number {
    return Number(this.advertisement.nameSuffix) + 1;
  }

  /** The name being probed for is taken. Gives the claim that goes on with the next name. */
  giveWay(steps: ClaimSteps): Claim {
    if (this.attempt < QUICK_ATTEMPTS) {
      this.advertisement.status = CONFLICT;
      return this;
    }
    this.cancel();
    return new Claim(steps, this.attempt + 1);
  }

  cancel(): void {
    clearTimeout(this.timer);
    this.advertisement.status = RETIRED;
  }
}
