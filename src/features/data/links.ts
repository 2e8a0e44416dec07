/** The viewers' links, by WebSocket or by data channel: what each may see, and what becomes of what it sends. */
import { CONTROL, isCommand, type ToViewer } from "../../api/data";
import type { Credentials } from "../../core/access/access";
import type { Services } from "../../core/services";
import { Refusal } from "../../platform/base/refusal";
import { TokenBucket } from "../../platform/base/token-bucket";
import type { Bus, Message } from "./bus";
import { type Control, Sender } from "./control";
import type { Drops } from "./drops";
import { Outbox, type Outlet as Way } from "./outbox";
import { Dropped, readCommand } from "./parse";

/** Viewers cannot take the last places. */
const MAX_LINKS = { viewer: 256, operator: 288 };
const COMMANDS_A_SECOND = 500;
/** A sender is told of its dropped commands no more often than this, for each reason. */
const ERROR_INTERVAL_MS = 1000;

export interface Outlet extends Way {
  /** The daemon has ended the link. */
  close(reason: string): void;
}

export interface Link {
  receive(text: string): void;
  /** The outlet takes messages again. */
  drain(): void;
  close(): void;
}

interface Viewer {
  credentials: Credentials;
  isOperator: boolean;
  outlet: Outlet;
  outbox: Outbox;
  sender: Sender;
  allowance: TokenBucket;
  toldAt: Map<string, number>;
}

export class Links {
  private readonly viewers = new Set<Viewer>();
  private wasPublic: string[] = [];

  constructor(
    private readonly services: Pick<Services, "access" | "clock" | "config">,
    private readonly bus: Bus,
    private readonly control: Control,
    private readonly drops: Drops,
  ) {
    bus.published.on((message) => {
      for (const viewer of this.viewers) this.offer(viewer, message);
    });
  }

  maySee(isOperator: boolean, key: string): boolean {
    return !isCommand(key) && (isOperator || this.services.config().data.public.includes(key));
  }

  /** For a caller who may view. Call it while its request is open, since only then can its user be told. */
  admit(credentials: Credentials): ((outlet: Outlet) => Link) | Refusal {
    if (!this.services.config().data.isOn) return new Refusal("not_found", "data is off; add [data] to the config");
    const isOperator = this.services.access.isOperator(credentials);
    if (this.viewers.size >= MAX_LINKS[isOperator ? "operator" : "viewer"])
      return new Refusal("too_many_clients", `${this.viewers.size} clients have data already`);
    return (outlet) => this.open({ ...credentials, isTrustedUser: () => isOperator }, isOperator, outlet);
  }

  /** A reload may have changed the tokens, or what is public. */
  followConfig(): void {
    const { public: topics } = this.services.config().data;
    const added = this.bus.latest.filter(({ key }) => topics.includes(key) && !this.wasPublic.includes(key));
    this.wasPublic = topics;
    for (const viewer of this.viewers)
      if (this.review(viewer) && !viewer.isOperator) for (const message of added) this.offer(viewer, message);
  }

  closeAll(reason: string): void {
    for (const viewer of this.viewers) this.end(viewer, reason);
  }

  private open(credentials: Credentials, isOperator: boolean, outlet: Outlet): Link {
    const { clock } = this.services;
    const sender = new Sender();
    const lineOf = (message: Message): string =>
      message.lineBy(clock.dateOffset(), message.topic === CONTROL ? message.marks?.holder === sender.id : undefined);
    const outbox = new Outbox(outlet, clock, lineOf, () => this.drops.count("superseded"));
    const allowance = new TokenBucket(COMMANDS_A_SECOND);
    const viewer = { credentials, isOperator, outlet, outbox, sender, allowance, toldAt: new Map() };
    this.viewers.add(viewer);
    if (this.review(viewer)) for (const message of this.bus.latest) this.offer(viewer, message);
    return {
      receive: (text) => this.viewers.has(viewer) && this.receive(viewer, text),
      drain: () => outbox.drain(),
      close: () => this.remove(viewer),
    };
  }

  /** Returns whether it stays. */
  private review(viewer: Viewer): boolean {
    const { access, config } = this.services;
    const { credentials, outbox, sender } = viewer;
    viewer.isOperator &&= access.stillAllows("operate", credentials);
    if (!viewer.isOperator) this.control.lose(sender);
    outbox.keep((topic) => this.maySee(viewer.isOperator, topic));
    if (!config().data.isOn) this.end(viewer, "a reload has turned data off");
    else if (!access.stillAllows("view", credentials)) this.end(viewer, "a reload has changed who may watch");
    return this.viewers.has(viewer);
  }

  private offer(viewer: Viewer, message: Message): void {
    if (this.maySee(viewer.isOperator, message.key)) viewer.outbox.add(message);
  }

  private receive(viewer: Viewer, text: string): void {
    const now = this.services.clock.now();
    const dropped = this.obey(viewer, text, now);
    if (!dropped) return;
    const { reason: code, message } = dropped;
    this.drops.count(code);
    if (viewer.outlet.isBlocked || now < (viewer.toldAt.get(code) ?? -Infinity) + ERROR_INTERVAL_MS) return;
    viewer.toldAt.set(code, now);
    viewer.outlet.send(JSON.stringify({ error: { code, message } } satisfies ToViewer));
  }

  private obey({ isOperator, allowance, sender }: Viewer, text: string, now: number): Dropped | undefined {
    if (!isOperator) return new Dropped("refused", "only an operator may send commands");
    if (!this.services.config().data.send_to)
      return new Dropped("refused", "the device takes no commands; set [data] send_to");
    if (!allowance.take(1, COMMANDS_A_SECOND / 1000, now))
      return new Dropped("too_fast", `a link may send ${COMMANDS_A_SECOND} commands a second`);
    const command = readCommand(text);
    return command instanceof Dropped ? command : this.control.handle(sender, command);
  }

  private remove(viewer: Viewer): void {
    this.viewers.delete(viewer);
    viewer.outbox.close();
    this.control.lose(viewer.sender);
  }

  private end(viewer: Viewer, reason: string): void {
    this.remove(viewer);
    viewer.outlet.close(reason);
  }
}
