import { printed } from "./output";
import { start } from "./processes";

/** Stands where systemd listens. Its `stdout` is what has been sent. */
export async function manager(name) {
  const address = name.startsWith("@") ? `ABSTRACT-RECV:${name.slice(1)}` : `UNIX-RECV:${name}`;
  const listener = start(["socat", "-d", "-d", "-u", address, "STDOUT"]);
  await printed(listener, "starting data transfer loop");
  return listener;
}
