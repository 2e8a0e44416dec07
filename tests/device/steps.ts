/** What an owner does with a new device, in order. Each step goes on from the state that the last one left. */
import { expect } from "bun:test";
import { eventually } from "./machine";
import { CONFIG, documented, operatorOf, plays, watch } from "./rig";

const OPEN_PORTS = `awk '$4 == "0A" || $4 == "07" { print FILENAME, $2 }' /proc/net/tcp* /proc/net/udp* | sort`;
const UNPLUG = "echo vivid.0 >/sys/bus/platform/drivers/vivid/unbind";
const RESTART = "systemctl restart ros3d-stream";

export function stepsOn(machine, { upgrade }) {
  const [install, init, enable] = documented("Deployment");
  const { must, run } = machine;
  const driverValue = async (name) => (await must(`v4l2-ctl --get-ctrl ${name}`)).replace(`${name}: `, "");
  const mainProcess = () => must("systemctl show --value -p MainPID ros3d-stream");
  const plugIn = () =>
    eventually(async () => (await run("modprobe -r vivid; modprobe vivid")).code === 0, "the module");
  let api;

  /** Records for some seconds, ends the device's run, and returns the recording as the next boot has it. */
  async function recordThrough(ending) {
    const { body } = await api.admin("POST", "/api/v1/recordings", {});
    const written = await eventually(async () => {
      const duration = (await api.recording(body.id)).files[0]?.duration;
      return duration > 8 && duration;
    }, "eight seconds of a recording");
    await ending();
    await machine.boot();
    await api.reaches("idle");
    const recording = await eventually(async () => {
      const found = await api.recording(body.id);
      return found.state !== "recording" && found;
    }, "the recording to be closed");
    const seconds = await api.secondsIn(recording.files[0]);
    expect(Math.abs(seconds - recording.files[0].duration)).toBeLessThan(1);
    return { state: recording.state, lostSeconds: written - seconds };
  }

  return {
    async "the package installs, starts nothing and opens no port"() {
      const before = await must(OPEN_PORTS);
      await must(install.replace("arm64", "amd64"));
      expect(await must("dpkg --verify ros3d-stream; ros3d-stream --version")).toMatch(/^ros3d-stream \S+$/);
      const state = await must("systemctl show -p ActiveState -p UnitFileState ros3d-stream");
      expect(state).toBe("ActiveState=inactive\nUnitFileState=disabled");
      expect(await must(OPEN_PORTS)).toBe(before);
    },

    async "init finds the camera, its controls and an encoder"() {
      expect(await must(init)).toMatch(/^vivid, encoded by x264enc/m);
      expect(await must(`cat ${CONFIG}`)).toMatch(/device=\/dev\/v4l\/by-path\/.*camera\.brightness,/s);
      expect(await must(`stat -c '%a %G' ${CONFIG}`)).toBe("640 ros3d-stream");
      // An emulated processor keeps real time only with small video.
      await must(`sed -i -E 's|width=[0-9]+,height=[0-9]+,framerate=[0-9/]+|format=YUY2,width=320,height=180,framerate=5/1|
        s/^height = 360/height = 90/; s/key-int-max=60/key-int-max=10/
        s/^controls = /controls = camera.test_pattern, /' ${CONFIG}`);
      expect(await must(`ros3d-stream check -c ${CONFIG}`)).toMatch(/320x180.*160x90.*from the raw video.*OK$/s);
    },

    async "check refuses a misspelt control, also in extra-controls"() {
      const { code, output } = await run(`sed 's/camera.contrast/camera.contrst/
        s/name=camera/& extra-controls=c,brightnes=9,saturation=999/' ${CONFIG} >wrong.ini; ros3d-stream check -c wrong.ini`);
      expect(output).toMatch(/^error: .*no control "contrst"; did you mean "contrast"/m);
      expect(output).toMatch(/^error: .*extra-controls.*no control "brightnes"; did you mean "brightness"/m);
      expect(output).toMatch(/^error: .*saturation takes 0 to 255, not 999/m);
      expect(code).toBe(1);
    },

    async "the unit serves the camera as its own user, and Avahi announces it"() {
      await must(enable);
      api = await operatorOf(machine);
      expect(await must(`ps -o user:20= -p ${await mainProcess()}`)).toBe("ros3d-stream");
      expect(await plays()).toMatchObject({ height: 180 });
      const announced = async () => (await must("avahi-browse -pt _rtsp._tcp")).includes("Ros3D");
      await eventually(announced, "the announcement");
    },

    async "controls have the driver's values, ranges and menus, also while idle"() {
      await api.reaches("idle");
      const controls = await api.controls();
      const listed = await must("v4l2-ctl --list-ctrls");
      for (const name of ["brightness", "contrast", "saturation", "hue"]) {
        const [, min, max, value] = listed.match(`\\b${name} 0x.*min=(\\S+) max=(\\S+) .*value=(\\S+)`).map(Number);
        expect(controls[`camera.${name}`]).toMatchObject({ type: "integer", min, max, value });
      }
      expect(controls["camera.horizontal_flip"]).toMatchObject({ type: "boolean", value: false });
      expect(controls["camera.test_pattern"]).toMatchObject({ type: "enum", value: "75% Colorbar" });
      expect((await api.set("camera.brightness", 256)).body.error.message).toContain("from 0 to 255");
      expect(await must(`ros3d-stream set -c ${CONFIG} brightness 200`)).toBe("camera.brightness = 200");
      expect(await driverValue("brightness")).toBe("200");
      expect(await api.stream()).toMatchObject({ state: "idle" });
    },

    async "controls change the picture, and follow v4l2-ctl"() {
      const viewer = watch();
      const bright = await viewer.decodes();
      expect((await api.set("camera.test_pattern", "100% Black")).body.value).toBe("100% Black");
      expect(await driverValue("test_pattern")).toContain("100% Black");
      await api.set("camera.brightness", 20);
      await eventually(async () => (await viewer.decodes(2)).brightness < bright.brightness - 60, "a darker picture");
      await api.set("camera.brightness", 200);
      await must("v4l2-ctl --set-ctrl contrast=77");
      expect((await api.controls())["camera.contrast"].value).toBe(77);
      expect((await api.set("camera.test_pattern", "75% Colorbar")).status).toBe(200);
      viewer.stop();
    },

    async "a rendition is made from the camera's own buffers, beside the main encoding"() {
      const viewers = [watch(), watch("stream/low")];
      const frames = await Promise.all(viewers.map((viewer) => viewer.decodes(40)));
      expect(frames).toMatchObject([{ height: 180 }, { height: 90 }]);
      expect(await api.stream()).toMatchObject({ restarts: 0, renditions: [{ state: "playing", source: "raw" }] });
      for (const viewer of viewers) viewer.stop();
    },

    async "a viewer and the controls outlast an unplugged camera"() {
      const viewer = watch();
      await viewer.decodes();
      await must(UNPLUG);
      await eventually(async () => /Cannot identify device/.test((await api.stream()).error), "the reason");
      expect((await api.admin("GET", "/healthz")).status).toBe(503);
      expect((await api.set("camera.saturation", 30)).status).toBe(200);
      await plugIn();
      await viewer.decodes();
      expect([await driverValue("brightness"), await driverValue("saturation")]).toEqual(["200", "30"]);
      // It was never set through the daemon, so it is what the camera starts with.
      expect((await api.controls())["camera.contrast"].value).toBe(128);
      viewer.stop();
    },

    async "the daemon starts with no camera, and learns its controls when it comes"() {
      await must(`${UNPLUG}; ${RESTART}`);
      expect(Object.keys(await api.controls())).toEqual(["encoder.bitrate", "rendition.low.bitrate"]);
      expect((await api.set("camera.brightness", 1)).status).toBe(503);
      await plugIn();
      await eventually(async () => (await api.controls())["camera.brightness"]?.value === 128, "the controls");
    },

    async "a command reads the camera inside the sandbox, with the namespaces that libcamera makes"() {
      await must(`cp ${CONFIG} plain.ini; cat >>${CONFIG} <<END
[stream.program]
command = unshare --user --net v4l2-ctl -v width=320,height=180,pixelformat=YUYV -p 5 --silent --stream-mmap --stream-to=-
pipeline = fdsrc ! rawvideoparse format=yuy2 width=320 height=180 framerate=5/1 ! videoconvert
    ! video/x-raw,format=I420 ! x264enc tune=zerolatency speed-preset=ultrafast ! rtph264pay
END
systemctl reload ros3d-stream`);
      await api.reaches("idle", 1);
      expect(await plays("program")).toMatchObject({ height: 180 });
      await api.reaches("idle", 1);
      await eventually(async () => !(await must("ps -eo comm")).includes("v4l2-ctl"), "the command to end");
      await must(`cat plain.ini >${CONFIG}; systemctl reload ros3d-stream`);
    },

    async "a power-off finishes a recording"() {
      const { state, lostSeconds } = await recordThrough(machine.powerOff);
      expect(state).toBe("finished");
      expect(lostSeconds).toBeLessThan(0.5);
    },

    async "a power cut leaves a recording that plays"() {
      const { state, lostSeconds } = await recordThrough(machine.cutPower);
      expect(state).toBe("interrupted");
      expect(lostSeconds).toBeLessThan(2);
    },

    async "an upgrade restarts the daemon, and keeps the config and the recordings"() {
      const kept = `find /etc/ros3d-stream /var/lib/ros3d-stream/recordings -type f -exec md5sum {} + | sort`;
      const [files, daemon] = [await must(kept), await mainProcess()];
      expect(files.match(/\.mp4$/gm)).toHaveLength(2);
      await must(`apt install ./${upgrade}`);
      expect(await must(kept)).toBe(files);
      expect(["0", daemon]).not.toContain(await mainProcess());
      expect((await api.admin("GET", "/api/v1/recordings")).body.recordings).toHaveLength(2);
    },

    async "service install opens the sandbox for another folder"() {
      await must(`printf '[recording]\\nfolder = /srv/takes\\n' >>${CONFIG}; ${RESTART}`);
      const photo = () => api.admin("POST", "/api/v1/recordings", { type: "photo" });
      expect((await photo()).body.error.message).toContain("service install");
      await must(documented("The sandbox").join("\n"));
      expect(await must(`ps -o user:20= -p ${await mainProcess()}`)).toBe("ros3d-stream");
      expect((await photo()).status).toBe(201);
      expect(await must("ls /srv/takes/*")).toContain(".jpg");
      await must("ros3d-stream service uninstall");
    },

    async "cron starts the daemon, and again after a crash"() {
      await must(`useradd --create-home --groups video owner; install -o owner plain.ini /home/owner/rig.ini
        su - owner -c '${documented("cron").join("\n")}'`);
      const daemon = () =>
        must("ps -u owner --sort=start_time -o pid=,comm= | awk '$2 == \"ros3d-stream\" { print $1; exit }'");
      await api.reaches("idle");
      await must(`kill -KILL ${await daemon()}`);
      await api.reaches("idle");
      expect(await plays()).toMatchObject({ height: 180 });
      expect(await must("journalctl -b -t ros3d-stream _UID=$(id -u owner)")).toContain(" serves ");
      await must(`crontab -u owner -r; kill ${await daemon()}`);
    },

    async "purging the package stops the unit, and leaves the config and the recordings"() {
      await eventually(async () => !(await api.stream()), "cron's daemon to end");
      await must(enable);
      await must("apt purge -y ros3d-stream");
      expect(await api.stream()).toBeUndefined();
      expect(await must("find /etc/systemd /usr/bin -name 'ros3d*'")).toBe("");
      expect(await must(`ls ${CONFIG} /var/lib/ros3d-stream/recordings/*/*.mp4 | wc -l`)).toBe("3");
    },
  };
}
