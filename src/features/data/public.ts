/**
 * What other features may use of data. The running parts are `services.offered.data`. These are types alone, so that
 * those features also build without this one.
 */
export type { Bus, Message } from "./bus";
export type { Data } from "./daemon";
export type { Link, Outlet } from "./links";
export type { Attitude, Pose, Position } from "./poses";
