import { expect, test } from "bun:test";
import fc from "fast-check";
import { startDaemon } from "../support/daemon";
import { PIPELINES } from "../support/players";
import { holds } from "../support/property";
import { offer, postOffer } from "../support/whep";

const AUDIO = ["m=audio 9 UDP/TLS/RTP/SAVPF 111", "a=mid:1", "a=recvonly", "a=rtpmap:111 opus/48000/2"];
const DATA = ["m=application 9 UDP/DTLS/SCTP webrtc-datachannel", "a=mid:2", "a=sctp-port:5000"];
const ODD = ["", "0", "-1", "99999999999999999999", "1e3", "/", " ", ":", "\r\n", "é", "video", "sendonly", "active"];

test("no damaged offer gets past the addon's guards to crash the daemon", async () => {
  const daemon = await startDaemon({ main: { pipeline: PIPELINES["audio with video"] } });
  const words = offer(...AUDIO, ...DATA).split(/([^\w-])/);
  const change = fc.tuple(fc.nat(words.length - 1), fc.oneof(fc.constantFrom(...ODD), fc.constantFrom(...words)));
  await holds(
    fc.asyncProperty(fc.array(change, { maxLength: 5 }), async (changes) => {
      const body = changes.reduce((text, [at, word]) => text.with(at, word), words).join("");
      const { status, headers } = await postOffer(daemon, body);
      expect([201, 400, 406]).toContain(status);
      if (status === 201) await daemon.request("DELETE", headers.get("location"));
    }),
  );
  expect(await daemon.sessions()).toEqual([]);
  expect(daemon.stderr).not.toContain("a bug");
});
