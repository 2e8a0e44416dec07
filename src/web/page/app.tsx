/** The page: the device's status, shown on the tab that the address names. */
import type { JSX } from "preact";
import type { Permissions, Status, StreamStatus } from "../../api/types";
import { warningsOf } from "../../api/wording";
import { type DeviceState, type Failure, findStream } from "../base/device";
import { repeat, useLifetime } from "../base/lifetime";
import { TopicMenu } from "../data/overlay";
import { About } from "../device/about";
import { StreamDetails } from "../device/stream-details";
import { Viewers } from "../device/viewers";
import { detailOf } from "../player/state";
import { Recordings } from "../recordings/recordings";
import { StereoMonitor } from "../stereo/monitor";
import { Panel } from "../watch/panel";
import { Picture } from "../watch/picture";
import { account, device, isOffline, tokenForm } from "./account";
import { chosenQuality, isEmbedded, onlyStream, TABS, type Tab, tab } from "./address";
import { Header, TokenForm } from "./header";
import { postToParent } from "./players";
import { Alert, Boundary } from "./widgets";

const UNKNOWN_NAME =
  `The device does not know the name ${location.hostname}. Open it by its address, ` +
  `add ${location.origin} to [api] allow_origins, or set a view_token.`;
const NO_PAIR =
  "This device has no stereo pair. Call two streams left and right, or name them under [stereo] in its config.";

/** Nothing if that tab has something to show. */
function whyUnavailable(wanted: Tab, { stereo, engine }: Status, { operate }: Permissions): string | undefined {
  if (wanted === "stereo" && !stereo) return NO_PAIR;
  if (wanted !== "recordings") return undefined;
  if (engine !== "native") return "The gst-launch engine does not record.";
  return operate === "yes" ? undefined : "Recordings are for operators.";
}

/** The streams that the address asks for, or why the page cannot show them. */
function contentOf(state: DeviceState): StreamStatus[] | Failure {
  const { status, permissions } = state;
  if (permissions?.view === "no") return { code: "forbidden", message: UNKNOWN_NAME };
  if (permissions?.view === "token") return { code: "unauthorized", message: "the device needs its view token" };
  if (!status || !permissions) return state.kind === "offline" ? state.failure : [];
  const message = whyUnavailable(tab.value, status, permissions);
  if (message) return { code: "not_found", message };
  if (onlyStream.value === undefined) return status.streams;
  const found = findStream(status, onlyStream.value, chosenQuality(onlyStream.value));
  return "code" in found ? found : [found];
}

function offlineText({ code, message }: Failure): string {
  const isSilent = code === "unreachable" || code === "gateway";
  return `${isSilent ? "The device does not answer" : `The device gives no status: ${message}`}. Trying again…`;
}

interface SectionsProps {
  streams: StreamStatus[];
  status: Status;
  permissions: Permissions;
}

/** The pictures and the details stay while they are hidden, so that they keep their choices and their charts. */
function Sections({ streams, status, permissions }: SectionsProps): JSX.Element {
  const isOn = (...tabs: Tab[]): boolean => tabs.includes(tab.value);
  // Another site's page may lie over an embedded one, so that has nothing that operates the device.
  const mayOperate = permissions.operate === "yes" && !isEmbedded;
  const forEach = (Part: (props: { stream: StreamStatus } & Omit<SectionsProps, "streams">) => JSX.Element) =>
    streams.map((stream) => (
      <Boundary key={stream.name}>
        <Part stream={stream} status={status} permissions={permissions} />
      </Boundary>
    ));
  return (
    <>
      <section id="pictures" aria-label="Pictures" data-tab={tab.value} hidden={!isOn("watch", "device")}>
        {(!isEmbedded || isOn("watch")) && forEach(Picture)}
      </section>
      {isOn("watch") && !isEmbedded && status.data && <TopicMenu topics={status.data.topics} />}
      <Boundary>{isOn("stereo") && status.stereo && <StereoMonitor status={status} stereo={status.stereo} />}</Boundary>
      <Boundary>
        {!isOn("device") && mayOperate && status.engine === "native" && <Recordings status={status} />}
      </Boundary>
      {isOn("watch", "stereo") && !isEmbedded && <div id="panels">{forEach(Panel)}</div>}
      <Boundary>
        {isOn("device") && !isOffline.value && <About status={status} />}
        {isOn("device") && !isOffline.value && mayOperate && <Viewers />}
      </Boundary>
      <div id="details" hidden={!isOn("device")}>
        {!isEmbedded && forEach(StreamDetails)}
      </div>
    </>
  );
}

export function App(): JSX.Element {
  const state = device.value.state.value;
  const { status, permissions } = state;
  const content = contentOf(state);
  const failure = Array.isArray(content) ? undefined : content;
  // There is no player then to tell a framing page why it has no picture.
  const tellParent = async (): Promise<void> =>
    failure && postToParent(onlyStream.value, detailOf({ kind: "failed", ...failure }, null));
  useLifetime((until) => failure && repeat(1000, until, tellParent), [failure?.code, failure?.message]);
  const tabs = status && permissions ? TABS.filter((each) => !whyUnavailable(each, status, permissions)) : [];
  const warnings = state.kind === "online" && !isEmbedded ? warningsOf(state.status) : [];
  // An embedded picture says by itself that the device is gone.
  const saysOffline = state.kind === "offline" && !(isEmbedded && !failure);
  return (
    <>
      {!isEmbedded && <Header tabs={tabs} />}
      <main>
        {(tokenForm.value.isOpen || account.value?.view === "token") && <TokenForm />}
        <Alert id="lost" class="card problem" text={saysOffline ? offlineText(state.failure) : ""} />
        <Alert id="warnings" class="card problem" text={warnings.join("\n")} />
        <Alert
          id="missing"
          class="card problem"
          text={(status || permissions?.view === "no") && failure ? failure.message : ""}
        />
        {status && permissions && Array.isArray(content) && (
          <Sections streams={content} status={status} permissions={permissions} />
        )}
      </main>
    </>
  );
}
