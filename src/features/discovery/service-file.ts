/** `service avahi`: a static announcement, which Avahi makes whether or not the daemon runs. */
import { existsSync } from "node:fs";
import type { ServiceFile } from "../../core/feature";
import { UserError } from "../../platform/base/errors";
import { hasInstance } from "../../platform/system/instance";
import { runningAvahi } from "./avahi";
import { AVAHI_FILE, avahiFile, HANDOVER_MS, PENDING_AVAHI_FILE, staticFileCovers } from "./avahi-file";
import { offersOf } from "./service";

export const serviceFile: ServiceFile = {
  name: "avahi",
  path: AVAHI_FILE,

  text({ api, discovery, plainPortsAreLocal, streams }, ports, signature) {
    if (plainPortsAreLocal) throw new UserError("with [tls] only, the ports that this would announce are closed");
    const rtspPort = ports.find(({ scheme }) => scheme === "rtsp")?.port;
    const offers = offersOf({ apiPort: api.port, rtspPort, streams: streams.map(({ name }) => name) });
    return avahiFile(discovery.name, offers, signature);
  },

  /** A running daemon first gives up the name that Avahi is about to claim. */
  async install(text, { api }, files) {
    if (runningAvahi() !== undefined && hasInstance(api.port) && !staticFileCovers(api.port)) {
      files.write(PENDING_AVAHI_FILE, text);
      console.error("%s", "Waiting for the running daemon to hand its name over to Avahi.");
      await Bun.sleep(HANDOVER_MS);
    }
    files.write(AVAHI_FILE, text);
    if (existsSync(PENDING_AVAHI_FILE)) files.remove(PENDING_AVAHI_FILE);
  },
};
