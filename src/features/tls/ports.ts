/** Keeps the TLS ports open, with the certificate that the config names. */

import type { Status } from "../../api/types";
import type { Config } from "../../core/config/config";
import type { Services } from "../../core/services";
import { UserError } from "../../platform/base/errors";
import { log } from "../../platform/base/log";
import { ProblemLog } from "../../platform/base/problem-log";
import { type Certificate, readCertificate, troubleWith } from "./certificate";
import { PORT_KEYS } from "./config";

/** The date may be set at any time, so no timer is aimed at the expiry itself. */
const DATE_CHECK_MS = 60_000;

export class TlsPorts {
  private serving: { certificate: Certificate; config: Config["tls"]; closers: (() => void)[] } | undefined;
  private timer: Timer | undefined;
  private readonly dateProblems = new ProblemLog();

  constructor(private readonly services: Pick<Services, "config" | "ports" | "warnings">) {}

  /** The host names that the certificate is for. */
  get names(): string[] {
    return this.serving?.certificate.names?.match(/(?<=DNS:)[^\s,]+/g) ?? [];
  }

  get status(): Status["tls"] {
    if (!this.serving) return null;
    const { config, certificate } = this.serving;
    return {
      port: config.port,
      rtsp_port: this.services.ports.open.get("rtsps") ?? null,
      only: config.only,
      expires: new Date(certificate.validTo).toISOString(),
    };
  }

  /**
   * Throws what keeps the ports shut. Wrong dates do not: a device that boots with a wrong clock, or after a long rest,
   * must still stream and record.
   */
  start(config: Config["tls"]): void {
    if (config.certificate && config.key) this.use(readCertificate(config.certificate, config.key), config);
  }

  /** Reads the files again. Connections that are open stay. */
  reload(config: Config["tls"]): void {
    const old = this.serving;
    try {
      if (config.certificate && config.key) this.renew(readCertificate(config.certificate, config.key), config);
      else this.stopListening();
      this.services.warnings.set("tls files", undefined);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      const message = `${old ? "the old certificate stays" : "TLS stays off"}: ${error.message}`;
      log.error(message);
      this.services.warnings.set("tls files", message);
      if (old && !this.serving) this.use(old.certificate, old.config);
    }
    this.checkDates();
  }

  close(): void {
    clearInterval(this.timer);
    this.stopListening();
  }

  private renew(certificate: Certificate, config: Config["tls"]): void {
    const old = this.serving?.certificate;
    if (Bun.deepEquals(old, certificate)) return;
    const trouble = troubleWith(certificate, Date.now());
    if (old && trouble?.isValid === false) throw new UserError(trouble.message);
    this.use(certificate, config);
  }

  /** Bun cannot change the certificate of a port that is open, so they are opened again. */
  private use(certificate: Certificate, config: Config["tls"]): void {
    const { ports } = this.services;
    const { bind } = this.services.config().api;
    this.stopListening();
    const closers: (() => void)[] = [];
    this.serving = { certificate, config, closers };
    const opened: string[] = [];
    try {
      for (const [scheme, key] of Object.entries(PORT_KEYS)) {
        const listen = ports.secureListeners.get(scheme);
        if (!listen) continue;
        closers.push(listen({ key: `[tls] ${key}`, port: config[key], bind }, certificate.pem));
        ports.open.set(scheme, config[key]);
        opened.push(`${scheme.toUpperCase()} on port ${config[key]}`);
      }
    } catch (error) {
      this.stopListening();
      throw error;
    }
    log.info(`${opened.join(", ")}, with a certificate that lasts until ${this.status?.expires.slice(0, 10)}`);
    this.timer ??= setInterval(() => this.checkDates(), DATE_CHECK_MS).unref();
    this.checkDates();
  }

  private stopListening(): void {
    for (const close of this.serving?.closers ?? []) close();
    for (const scheme of Object.keys(PORT_KEYS)) this.services.ports.open.delete(scheme);
    this.serving = undefined;
  }

  private checkDates(): void {
    const trouble = this.serving && troubleWith(this.serving.certificate, Date.now());
    if (trouble) this.dateProblems.failed(trouble.isValid ? "warning" : "error", trouble.message);
    else this.dateProblems.forget();
    this.services.warnings.set("tls dates", trouble?.message);
  }
}
