/** What a viewer is told about reaching the daemon. */
import ipaddr from "ipaddr.js";

/** Above any of the device's own host candidates. */
const PRIORITY = 2_130_706_431;

/**
 * Adds the addresses by which the viewer has just reached us. The candidates have no loopback address, nor
 * the outer address of a container or a forwarded port.
 */
export function withAddresses(answer: string, addresses: (string | undefined)[], port: number): string {
  const lines = [...new Set(addresses)].flatMap((address = "", index) =>
    ipaddr.isValid(address) && !address.includes("%") && !answer.includes(` ${address} ${port} typ`)
      ? `a=candidate:reached${index} 1 UDP ${PRIORITY - 256 * index} ${address} ${port} typ host\r\n`
      : [],
  );
  // They belong in the first section, which carries the bundle.
  return answer.replace(/^a=(candidate:|end-of-candidates)/m, (found) => lines.join("") + found);
}

/** The configured servers as a Link header (RFC 9725, 4.6). */
export function iceServerLinks(servers: string[]): string {
  const quoted = (text: string): string => JSON.stringify(text.replace(/[^ -~]/g, ""));
  const link = (server: string): string => {
    const [, scheme, user, password = "", host = ""] = server.match(/^(\w+):(?:\/\/)?(?:([^:]*):(.*)@)?(.*)$/) ?? [];
    // MediaMTX reads the credentials only with their type.
    const credentials =
      user === undefined
        ? ""
        : `; username=${quoted(user)}; credential=${quoted(password)}; credential-type="password"`;
    return `<${scheme}:${host.replace(/[^\w.:?=[\]-]/g, "")}>; rel="ice-server"${credentials}`;
  };
  return servers.map(link).join(", ");
}
