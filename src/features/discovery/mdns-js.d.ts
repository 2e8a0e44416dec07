/** The one class of mdns-js in use. Its index would also set up sockets and a browser of its own. */
declare module "mdns-js/lib/advertisement" {
  export interface Networking {
    on(event: "packets", listener: unknown): void;
    addUsage(user: Advertisement, ready: () => void): void;
    send(packet: { question: unknown[] }): void;
  }

  export default class Advertisement {
    constructor(networking: Networking, serviceType: string, port: number, options: { name: string });
    /** 0 to 2: that probe is next. 3: the announcement is next, or is made. 4: a new name is next. */
    status: number;
    /** Empty, then the number of conflicts. */
    nameSuffix: string;
    start(): void;
  }
}
