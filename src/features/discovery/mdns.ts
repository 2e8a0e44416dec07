/** The built-in back end: it claims the name on every link, and then answers for it. */
import { messageOf } from "../../platform/base/errors";
import { log } from "../../platform/base/log";
import { Claim, type ClaimSteps } from "./claim";
import { contradicts, losesTieBreak } from "./conflict";
import { type DnsRecord, type Message, message, nameKey } from "./dns";
import { interfacesUp, MDNS_PORT, MdnsSocket, type Peer } from "./links";
import { claimsIn, goodbyesTo, recordsOf } from "./records";
import { Responder } from "./responder";
import { instanceLabel, type Offer } from "./service";

type Responders = Map<MdnsSocket, Responder>;
type State = { is: "waiting" } | { is: "probing" | "announced"; label: string; responders: Responders };

export class MdnsPublisher {
  /** By the interface and its addresses as JSON, so that a changed address makes a new link. */
  private readonly links = new Map<string, MdnsSocket>();
  private readonly failed = new Set<string>();
  private state: State = { is: "waiting" };
  private claim: Claim | undefined;
  /** The label that the network last heard announced and that is still ours to withdraw. */
  private held: string | undefined;
  private readonly steps: ClaimSteps = { probe: (attempt) => this.probe(attempt), announce: () => this.announce() };

  constructor(
    private readonly name: string,
    private readonly offers: Offer[],
    private readonly address: string | undefined,
  ) {}

  /** Follows the interfaces as they come, go and change. */
  async refresh(): Promise<void> {
    const wanted = new Map(interfacesUp(this.address).map((via) => [JSON.stringify(via), via]));
    for (const [key, link] of this.links) {
      if (wanted.has(key)) continue;
      link.close();
      this.links.delete(key);
      if (this.state.is !== "waiting") this.state.responders.delete(link);
    }
    for (const key of this.failed) if (!wanted.has(key)) this.failed.delete(key);
    const before = this.links.size;
    for (const [key, via] of wanted) {
      if (this.links.has(key)) continue;
      try {
        this.links.set(key, await MdnsSocket.open(via, (...received) => this.receive(...received)));
      } catch (error) {
        if (!this.failed.has(key))
          log.warning(`cannot announce on ${via.name}, and will keep trying: ${messageOf(error)}`);
        this.failed.add(key);
      }
    }
    if (this.links.size > before) this.claimAgain();
  }

  async close(): Promise<void> {
    this.claim?.cancel();
    this.state = { is: "waiting" };
    for (const link of this.links.values()) {
      if (this.held) link.send(message({ response: true, answers: goodbyesTo(this.recordsOn(link, this.held)) }));
      link.close();
    }
    this.links.clear();
  }

  private recordsOn(link: MdnsSocket, label: string): DnsRecord[] {
    return recordsOf(
      label,
      this.offers,
      link.via.subnets.map(({ address }) => address),
    );
  }

  private claimAgain(): void {
    this.claim?.cancel();
    this.state = { is: "waiting" };
    this.claim = new Claim(this.steps, this.claim?.attempt ?? 1);
  }

  private probe(attempt: number): void {
    const label = instanceLabel(this.name, attempt);
    const responders = new Map(
      [...this.links.values()].map((link) => [link, new Responder(this.recordsOn(link, label))]),
    );
    this.state = { is: "probing", label, responders };
    for (const [link, { records }] of responders) {
      const authorities = claimsIn(records).map((record) => ({ ...record, unique: false }));
      const names = new Map(authorities.map(({ name }) => [nameKey(name), name]));
      link.send(message({ questions: [...names.values()].map((name) => ({ name, type: "ANY" })), authorities }));
    }
  }

  private announce(): void {
    if (this.state.is === "waiting") return;
    const { label, responders } = this.state;
    this.state = { is: "announced", label, responders };
    for (const [link, responder] of responders) link.send(responder.announcement());
    if (label !== this.held) log.info(`announced as "${label}" by mDNS`);
    this.held = label;
  }

  private receive(received: Message, from: Peer, link: MdnsSocket): void {
    const { state } = this;
    const responder = state.is === "waiting" ? undefined : state.responders.get(link);
    if (state.is === "waiting" || !responder) return;
    const ours = claimsIn([...state.responders.values()].flatMap(({ records }) => records));
    if (state.is === "probing") {
      const lost = received.response
        ? contradicts(received, ours)
        : losesTieBreak(received, claimsIn(responder.records), ours);
      if (!lost) return;
      log.debug(`another device is called "${state.label}"`);
      this.state = { is: "waiting" };
      this.held = undefined;
      this.claim = this.claim?.giveWay(this.steps);
    } else if (!received.response) this.reply(received, from, link, responder);
    else if (contradicts(received, ours)) this.claimAgain();
  }

  private reply(query: Message, from: Peer, link: MdnsSocket, responder: Responder): void {
    if (from.port !== MDNS_PORT) {
      const reply = link.isNeighbour(from.address) && responder.answerLegacy(query, performance.now());
      if (reply) link.send(reply, from);
      return;
    }
    const reply = responder.answer(query, performance.now());
    if (!reply) return;
    // Many devices answer for a shared record, so each waits 20 to 120 ms (RFC 6762 section 6).
    const delay = reply.answers.every(({ unique }) => unique) ? 0 : 20 + Math.random() * 100;
    setTimeout(() => {
      if (this.state.is === "announced") link.send(reply);
    }, delay);
  }
}
