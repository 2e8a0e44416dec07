import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "./cleanup";
import { must, ROOT } from "./processes";

/** Made by the documented command, for localhost and `address`. With `dates`, it is signed again for that time. */
export async function makeCertificate({ address = "127.0.0.1", dates = undefined } = {}) {
  const cwd = temporaryFolder();
  const [command] = readFileSync(join(ROOT, "docs/guides/tls.md"), "utf8").match(/^openssl req[^`]*/m);
  await must(["sh", "-ec", command.replace("192.168.1.10", address)], { cwd });
  const files = { certificate: join(cwd, "camera.crt"), key: join(cwd, "camera.key") };
  if (dates) {
    const settings = "database=index\nnew_certs_dir=.\nrand_serial=yes\ndefault_md=sha256\npolicy=any";
    writeFileSync(join(cwd, "ca.cnf"), `[ca]\ndefault_ca=own\n[own]\n${settings}\n[any]\nCN=supplied\n`);
    const [from, to] = dates.map((time) => new Date(time).toISOString().replace(/[-:T]|\.\d+/g, ""));
    const script = `touch index; openssl req -new -key camera.key -subj /CN=camera.local -out request
      openssl ca -batch -config ca.cnf -selfsign -keyfile camera.key -in request -startdate ${from} -enddate ${to} -out camera.crt`;
    await must(["sh", "-ec", script], { cwd });
  }
  return files;
}

export function copyCertificate(from, to) {
  for (const part of ["certificate", "key"]) copyFileSync(from[part], to[part]);
}
