/** What the addon itself exports. The rest of node-datachannel is JavaScript that the binary leaves out. */
export type Addon = Omit<typeof import("node-datachannel"), "default" | "DataChannelStream" | `WebSocket${string}`>;

export function loadAddon(): Addon {
  // A native addon can be required, but not imported. scripts/build.ts says what this name stands for.
  return require("#webrtc-addon");
}
