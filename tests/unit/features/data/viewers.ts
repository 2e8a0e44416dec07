import { rig } from "../../core/rig";

/** A hub with data, on a fake clock. Its sockets stay closed: `published` has what the program would be sent too. */
export function dataRig(keys = "") {
  const daemon = rig(`[api]\nadmin_token = k-9f3a\n[data]\n${keys}`);
  const { bus, links, poses } = daemon.hub.offered.data;
  daemon.hub.config().data.send_to = { host: "127.0.0.1", port: 9 };
  const published = [];
  bus.published.on((message) => published.push(JSON.parse(message.lineBy(daemon.clock.dateOffset()))));
  const connect = (token, traits = {}) => {
    const viewer = { heard: [], texts: [], isBlocked: false, isPaced: false, isLossy: false, ...traits };
    viewer.send = (text) => {
      viewer.texts.push(text);
      viewer.heard.push(...text.split("\n").map((line) => ({ ...JSON.parse(line), at: daemon.clock.now() })));
    };
    viewer.close = (reason) => Object.assign(viewer, { closedFor: reason });
    viewer.link = links.admit({ caller: "10.0.0.2", queryToken: token })(viewer);
    viewer.say = (topic, data, more) => viewer.link.receive(JSON.stringify({ topic, data, ...more }));
    viewer.errors = () => viewer.heard.flatMap(({ error }) => error?.code ?? []);
    return viewer;
  };
  return {
    ...daemon,
    bus,
    poses,
    published,
    connect,
    publish: (topic, data, time) => bus.publish({ topic, json: JSON.stringify(data), time }, "program"),
    dropped: () => Object.fromEntries(Object.entries(daemon.hub.status("operator").data.dropped).filter(([, n]) => n)),
  };
}
