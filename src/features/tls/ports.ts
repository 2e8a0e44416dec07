/** Keeps the TLS ports open, with the certificate that the config names. */

import type { Status } from "../../api/types";
import type { Config } from "../../core/config/config";
import type { SecureListener } from "../../core/net/listening";
import { UserError } from "../../platform/base/errors";
import { log } from "../../platform/base/log";
import { ProblemLog } from "../../platform/base/problem-log";
import type { Warnings } from "../../platform/base/warnings";
import { type Certificate, readCertificate, troubleWith } from "./certificate";

/** The date may be set at any time, so no timer is aimed at the expiry itself. */
const DATE_CHECK_MS = 60_000;

export class TlsPorts {
  private serving: { certificate: Certificate; config: Config["tls"]; closers: (() => void)[] } | undefined;
  private readonly timer = setInterval(() => this.checkDates(), DATE_CHECK_MS).unref();
  private readonly dateProblems = new ProblemLog();

  constructor(
    private readonly servers: { http: SecureListener; rtsp: SecureListener | undefined },
    private readonly warnings: Warnings,
  ) {}

  /** The host names that the certificate is for. */
  get names(): string[] {
    return this.serving?.certificate.names?.match(/(?<=DNS:)[^\s,]+/g) ?? [];
  }

  get status(): Status["tls"] {
    if (!this.serving) return null;
    const { config, certificate } = this.serving;
    return {
      port: config.port,
      rtsp_port: this.servers.rtsp ? config.rtsp_port : null,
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
      this.warnings.set("tls files", undefined);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      const message = `${old ? "the old certificate stays" : "TLS stays off"}: ${error.message}`;
      log.error(message);
      this.warnings.set("tls files", message);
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
    const { http, rtsp } = this.servers;
    this.stopListening();
    const closers: (() => void)[] = [];
    this.serving = { certificate, config, closers };
    try {
      closers.push(http(config.port, certificate.pem));
      if (rtsp) closers.push(rtsp(config.rtsp_port, certificate.pem));
    } catch (error) {
      this.stopListening();
      throw error;
    }
    const ports = `HTTPS on port ${config.port}${rtsp ? `, RTSPS on port ${config.rtsp_port}` : ""}`;
    log.info(`${ports}, with a certificate that lasts until ${this.status?.expires.slice(0, 10)}`);
    this.checkDates();
  }

  private stopListening(): void {
    for (const close of this.serving?.closers ?? []) close();
    this.serving = undefined;
  }

  private checkDates(): void {
    const trouble = this.serving && troubleWith(this.serving.certificate, Date.now());
    if (trouble) this.dateProblems.failed(trouble.isValid ? "warning" : "error", trouble.message);
    else this.dateProblems.forget();
    this.warnings.set("tls dates", trouble?.message);
  }
}
