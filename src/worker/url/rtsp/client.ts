/** One RTSP connection to a camera (RFC 2326): its requests, its login, and the packets that come on it. */
import type { Socket } from "bun";
import { type Credentials, type Login, loginsFor } from "../../../media/camera/login";
import { type Reply, ReplyParser } from "../../../media/camera/replies";
import { UserError } from "../../../platform/base/errors";
import { connect, nameOf, type Server } from "../reach";

const REPLY_TIMEOUT_MS = 20_000;
const UNAUTHORIZED = 401;

export class RtspClient {
  onPacket: ((channel: number, packet: Buffer) => void) | undefined;
  /** Sent with each request once it is known. */
  session: string | undefined;
  /** When the camera last sent anything. */
  heardAt = performance.now();
  isClosed = false;
  private socket: Socket | undefined;
  private readonly parser = new ReplyParser();
  private sequence = 0;
  private connections = 0;
  /** The latest keep-alive, until it has been sent a second time. */
  private repeat: (() => void) | undefined;
  private login: Login | undefined;
  /** Ends the wait for the reply to the one request that is open. */
  private settle: ((reply: Reply | string) => void) | undefined;
  /** The first bytes that came, which give a web server away. */
  private greeting: string | undefined;

  constructor(
    readonly server: Server,
    private readonly credentials: Credentials | undefined,
  ) {}

  get descriptor(): number | undefined {
    return this.isClosed ? undefined : (this.socket as (Socket & { fd: number }) | undefined)?.fd;
  }

  get remoteAddress(): string {
    return this.socket?.remoteAddress ?? "";
  }

  async open(): Promise<void> {
    this.socket = await connect(this.server, {
      data: (chunk) => this.receive(chunk),
      closed: () => {
        this.isClosed = true;
        this.settle?.("closed the connection");
      },
    });
    this.isClosed = false;
    this.connections++;
  }

  /** Logs in where the camera asks for that. Any other status is the caller's to judge. */
  async request(method: string, url: string, headers: Record<string, string> = {}): Promise<Reply> {
    let reply = await this.exchange(method, url, headers);
    // Some cameras check only the MD5 of the digests that they offer.
    for (let tried = 0, mayRepeat = true; reply.status === UNAUTHORIZED; tried++) {
      // A nonce may be stale, or hold only for the connection that it came on. The password was then not judged.
      const isStale = /stale\s*=\s*"?true/i.test(`${reply.headers.get("www-authenticate")}`);
      if (tried > 0 && mayRepeat && (isStale || this.connections > 1)) {
        mayRepeat = false;
        tried--;
      }
      if (!this.credentials)
        throw new UserError(
          'the camera wants a user name and password (401); put "USER:PASSWORD@" before the host in its URL',
        );
      const { logins, offered } = loginsFor(reply.headers.get("www-authenticate") ?? [], this.credentials);
      if (logins.length === 0 && tried === 0) {
        const wanted =
          offered.length > 0
            ? `asks for a login by ${offered.join(" or ")}`
            : "refuses access (401) and offers no login";
        throw new UserError(`the camera ${wanted}; set it to Digest or Basic`);
      }
      this.login = logins[tried];
      if (!this.login) throw new UserError("the camera refused the login (401); check the user name and password");
      // Some hang up after each refusal, and ask again on a new connection.
      if (/close/i.test(`${reply.headers.get("connection")}`)) this.socket?.terminate();
      reply = await this.exchange(method, url, headers).catch(async (error) => {
        if (!this.isClosed || this.session) throw error;
        await this.open();
        return this.exchange(method, url, headers);
      });
    }
    return reply;
  }

  keepAlive(method: string, url: string): void {
    this.repeat = () => this.send(method, url);
    this.repeat();
  }

  /** For a request whose reply is not waited for. */
  send(method: string, url: string, headers: Record<string, string> = {}): void {
    const target = url.replace(/[^!-~]+/g, (text) => encodeURIComponent(text.toWellFormed()));
    const all = {
      // Some cameras look for it on the second line only.
      CSeq: ++this.sequence,
      Authorization: this.login?.authorize(method, target),
      "User-Agent": "ros3d-stream",
      Session: this.session,
      ...headers,
    };
    const lines = Object.entries(all).flatMap(([name, value]) => (value === undefined ? [] : `${name}: ${value}`));
    this.socket?.write([`${method} ${target} RTSP/1.0`, ...lines, "", ""].join("\r\n"));
  }

  sendPacket(channel: number, packet: Buffer): void {
    this.socket?.write(Buffer.concat([Buffer.of(0x24, channel, packet.length >> 8, packet.length), packet]));
  }

  close(): void {
    this.socket?.end();
  }

  private async exchange(method: string, url: string, headers: Record<string, string>): Promise<Reply> {
    const { promise, resolve } = Promise.withResolvers<Reply | string>();
    const timer = setTimeout(resolve, REPLY_TIMEOUT_MS, `said nothing for ${REPLY_TIMEOUT_MS / 1000} s`);
    this.settle = resolve;
    if (this.isClosed) resolve("closed the connection");
    else this.send(method, url, headers);
    const reply = await promise;
    clearTimeout(timer);
    this.settle = undefined;
    if (typeof reply === "string") throw new UserError(`${nameOf(this.server)} ${reply} in answer to ${method}`);
    return reply;
  }

  private receive(chunk: Buffer): void {
    this.heardAt = performance.now();
    this.greeting ??= chunk.toString("latin1", 0, 5);
    if (this.greeting === "HTTP/") this.settle?.("spoke HTTP, not RTSP,");
    for (const message of this.parser.push(chunk)) {
      if (message.kind === "interleaved") this.onPacket?.(message.channel, message.packet);
      else if (message.kind === "request")
        this.socket?.write(`RTSP/1.0 200 OK\r\nCSeq: ${Number(message.headers.get("cseq")?.[0]) || 0}\r\n\r\n`);
      else if (this.settle) this.settle(message);
      else if (message.status === UNAUTHORIZED) this.renewLogin(message);
    }
  }

  /** For a nonce that has gone stale between two keep-alives. */
  private renewLogin({ headers }: Reply): void {
    const logins = this.credentials && loginsFor(headers.get("www-authenticate") ?? [], this.credentials).logins;
    this.login = logins?.find(({ name }) => name === this.login?.name) ?? this.login;
    this.repeat?.();
    this.repeat = undefined;
  }
}
