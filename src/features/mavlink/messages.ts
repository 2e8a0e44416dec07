/** The messages of MAVLink's common set that a camera uses. Fields are in their order on the wire, extensions last. */

export type NumberType = "u8" | "i8" | "u16" | "i16" | "u32" | "i32" | "u64" | "i64" | "f32" | "f64";
export type FieldType = NumberType | { text: number } | { bytes: number };

interface Layout {
  id: number;
  /** CRC_EXTRA, a digest of the message's definition that goes into its checksum. */
  seed: number;
  fields: Record<string, FieldType>;
}

const TARGET = { targetSystem: "u8", targetComponent: "u8" } as const;
const FOUR_PARAMS = { param1: "f32", param2: "f32", param3: "f32", param4: "f32" } as const;
const POSITION = { lat: "i32", lon: "i32", alt: "i32", relativeAlt: "i32" } as const;
const PARAMETER = { paramId: { text: 16 }, paramValue: { bytes: 128 }, paramType: "u8" } as const;
const VIDEO_STREAM = {
  framerate: "f32",
  bitrate: "u32",
  flags: "u16",
  resolutionH: "u16",
  resolutionV: "u16",
  rotation: "u16",
  hfov: "u16",
  streamId: "u8",
} as const;

export const MESSAGES = {
  HEARTBEAT: {
    id: 0,
    seed: 50,
    fields: {
      customMode: "u32",
      type: "u8",
      autopilot: "u8",
      baseMode: "u8",
      systemStatus: "u8",
      mavlinkVersion: "u8",
    },
  },
  SYS_STATUS: {
    id: 1,
    seed: 124,
    fields: {
      onboardControlSensorsPresent: "u32",
      onboardControlSensorsEnabled: "u32",
      onboardControlSensorsHealth: "u32",
      load: "u16",
      voltageBattery: "u16",
      currentBattery: "i16",
      dropRateComm: "u16",
      errorsComm: "u16",
      errorsCount1: "u16",
      errorsCount2: "u16",
      errorsCount3: "u16",
      errorsCount4: "u16",
      batteryRemaining: "i8",
    },
  },
  SYSTEM_TIME: { id: 2, seed: 137, fields: { timeUnixUsec: "u64", timeBootMs: "u32" } },
  GPS_RAW_INT: {
    id: 24,
    seed: 24,
    fields: {
      timeUsec: "u64",
      lat: "i32",
      lon: "i32",
      alt: "i32",
      eph: "u16",
      epv: "u16",
      vel: "u16",
      cog: "u16",
      fixType: "u8",
    },
  },
  ATTITUDE: { id: 30, seed: 39, fields: { timeBootMs: "u32", roll: "f32", pitch: "f32", yaw: "f32" } },
  GLOBAL_POSITION_INT: { id: 33, seed: 104, fields: { timeBootMs: "u32", ...POSITION } },
  COMMAND_INT: {
    id: 75,
    seed: 158,
    fields: { ...FOUR_PARAMS, x: "i32", y: "i32", z: "f32", command: "u16", ...TARGET },
  },
  COMMAND_LONG: {
    id: 76,
    seed: 152,
    fields: {
      ...FOUR_PARAMS,
      param5: "f32",
      param6: "f32",
      param7: "f32",
      command: "u16",
      ...TARGET,
      confirmation: "u8",
    },
  },
  COMMAND_ACK: {
    id: 77,
    seed: 143,
    fields: { command: "u16", result: "u8", progress: "u8", resultParam2: "i32", ...TARGET },
  },
  BATTERY_STATUS: {
    id: 147,
    seed: 154,
    fields: {
      currentConsumed: "i32",
      energyConsumed: "i32",
      temperature: "i16",
      voltages: { bytes: 20 },
      currentBattery: "i16",
      id: "u8",
      batteryFunction: "u8",
      type: "u8",
      batteryRemaining: "i8",
    },
  },
  STATUSTEXT: { id: 253, seed: 83, fields: { severity: "u8", text: { bytes: 50 }, id: "u16", chunkSeq: "u8" } },
  CAMERA_INFORMATION: {
    id: 259,
    seed: 92,
    fields: {
      timeBootMs: "u32",
      firmwareVersion: "u32",
      focalLength: "f32",
      sensorSizeH: "f32",
      sensorSizeV: "f32",
      flags: "u32",
      resolutionH: "u16",
      resolutionV: "u16",
      camDefinitionVersion: "u16",
      vendorName: { text: 32 },
      modelName: { text: 32 },
      lensId: "u8",
      camDefinitionUri: { text: 140 },
    },
  },
  CAMERA_SETTINGS: {
    id: 260,
    seed: 146,
    fields: { timeBootMs: "u32", modeId: "u8", zoomLevel: "f32", focusLevel: "f32" },
  },
  STORAGE_INFORMATION: {
    id: 261,
    seed: 179,
    fields: {
      timeBootMs: "u32",
      totalCapacity: "f32",
      usedCapacity: "f32",
      availableCapacity: "f32",
      readSpeed: "f32",
      writeSpeed: "f32",
      storageId: "u8",
      storageCount: "u8",
      status: "u8",
      type: "u8",
      name: { text: 32 },
      storageUsage: "u8",
    },
  },
  CAMERA_CAPTURE_STATUS: {
    id: 262,
    seed: 12,
    fields: {
      timeBootMs: "u32",
      imageInterval: "f32",
      recordingTimeMs: "u32",
      availableCapacity: "f32",
      imageStatus: "u8",
      videoStatus: "u8",
      imageCount: "i32",
    },
  },
  CAMERA_IMAGE_CAPTURED: {
    id: 263,
    seed: 133,
    fields: {
      timeUtc: "u64",
      timeBootMs: "u32",
      ...POSITION,
      q: { bytes: 16 },
      imageIndex: "i32",
      cameraId: "u8",
      captureResult: "i8",
      fileUrl: { text: 205 },
    },
  },
  VIDEO_STREAM_INFORMATION: {
    id: 269,
    seed: 109,
    fields: { ...VIDEO_STREAM, count: "u8", type: "u8", name: { text: 32 }, uri: { text: 160 }, encoding: "u8" },
  },
  VIDEO_STREAM_STATUS: { id: 270, seed: 59, fields: VIDEO_STREAM },
  PARAM_EXT_REQUEST_READ: { id: 320, seed: 243, fields: { paramIndex: "i16", ...TARGET, paramId: PARAMETER.paramId } },
  PARAM_EXT_REQUEST_LIST: { id: 321, seed: 88, fields: TARGET },
  PARAM_EXT_VALUE: { id: 322, seed: 243, fields: { paramCount: "u16", paramIndex: "u16", ...PARAMETER } },
  PARAM_EXT_SET: { id: 323, seed: 78, fields: { ...TARGET, ...PARAMETER } },
  PARAM_EXT_ACK: { id: 324, seed: 132, fields: { ...PARAMETER, paramResult: "u8" } },
} as const satisfies Record<string, Layout>;

export type MessageName = keyof typeof MESSAGES;
type ValueOf<Type> = Type extends { text: number } ? string : Type extends { bytes: number } ? Buffer : number;
type Types<Name extends MessageName> = (typeof MESSAGES)[Name]["fields"];
export type Fields<Name extends MessageName> = { -readonly [Field in keyof Types<Name>]: ValueOf<Types<Name>[Field]> };

export type Incoming = { [Name in MessageName]: { name: Name; fields: Fields<Name> } }[MessageName];
/** A field that is left out is zero. */
export type Outgoing = { [Name in MessageName]: { name: Name; fields: Partial<Fields<Name>> } }[MessageName];
export type Position = Omit<Fields<"GLOBAL_POSITION_INT">, "timeBootMs">;

/** The commands that more than their own action has to know. */
export const MAV_CMD = { digicamControl: 203, imageStartCapture: 2000 };

/** MAV_RESULT */
export const RESULT = { accepted: 0, temporarilyRejected: 1, denied: 2, unsupported: 3, failed: 4, inProgress: 5 };

export function timeBootMs(): number {
  return Math.floor(performance.now()) % 2 ** 32;
}
