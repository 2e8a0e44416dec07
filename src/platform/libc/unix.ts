/** Unix sockets. A name that starts with `@` is abstract: it has no file, and ends with its last descriptor. */
import { C, LAYOUT } from "./abi";
import { checked, errno, libc, SystemError } from "./libc";

const SOCKADDR = LAYOUT["struct sockaddr_un"];

function addressOf(name: string): Buffer {
  const path = Buffer.from(name.startsWith("@") ? `\0${name.slice(1)}` : `${name}\0`);
  const address = Buffer.alloc(SOCKADDR.sun_path + path.length);
  address.writeUInt16LE(C.AF_UNIX, SOCKADDR.sun_family);
  path.copy(address, SOCKADDR.sun_path);
  return address;
}

function open(type: number): number {
  return checked("socket", libc.socket(C.AF_UNIX, type | C.SOCK_NONBLOCK | C.SOCK_CLOEXEC, 0));
}

/** Sends one datagram without blocking. */
export function sendDatagram(name: string, text: string): void {
  const address = addressOf(name);
  const bytes = Buffer.from(text);
  const fd = open(C.SOCK_DGRAM);
  try {
    checked("connect", libc.connect(fd, address, address.length));
    checked("send", Number(libc.send(fd, bytes, bytes.length, C.MSG_NOSIGNAL)));
  } finally {
    libc.close(fd);
  }
}

/** Holds an abstract name until this process ends. False if another process has it. */
export function holdName(name: `@${string}`): boolean {
  const address = addressOf(name);
  const fd = open(C.SOCK_STREAM);
  if (libc.bind(fd, address, address.length) === 0) return true;
  const code = errno();
  libc.close(fd);
  if (code === C.EADDRINUSE) return false;
  throw new SystemError("bind", code);
}
