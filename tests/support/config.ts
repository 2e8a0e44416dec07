/** The config loader, with every feature's keys. */
import * as load from "../../src/core/config/load";
import { Schema } from "../../src/core/config/schema";
import { FEATURES } from "../../src/features";

export const SCHEMA = new Schema(FEATURES);
export const parseConfig = load.parseConfig.bind(null, SCHEMA);
export const loadConfig = load.loadConfig.bind(null, SCHEMA);
export const loadDaemonConfig = load.loadDaemonConfig.bind(null, SCHEMA);
