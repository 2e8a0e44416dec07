/** The page's token, and the device as that token sees it. */
import { computed, effect, signal } from "@preact/signals";
import type { Permissions } from "../../api/types";
import { Device, failureOf } from "../base/device";
import { changeAddress } from "./address";

/** The page may be under a proxy's prefix. */
const ROOT = new URL(".", location.href).href;
const WRONG = "That token does not allow it.";

/** Where storage is blocked, a token lasts until the page is reloaded. */
function withStorage<Result>(use: (storage: Storage) => Result): Result | undefined {
  try {
    return use(sessionStorage);
  } catch {
    return undefined;
  }
}

/** Without a view token anyone may watch, so only operating shows that a token is right. */
const isAccepted = ({ view, operate, locked }: Permissions): boolean => view === "yes" && (locked || operate === "yes");

/** A + in the address's token is tried as a +, since the token may have been pasted there, and then as a space. */
const readings = [location.search.replaceAll("+", "%2B"), location.search].flatMap(
  (search) => new URLSearchParams(search).get("token") ?? [],
);
const untried = [...new Set(readings)];

export const token = signal(untried.shift() ?? withStorage((storage) => storage.getItem("token")) ?? "");
export const device = computed(() => Device.at(ROOT, token.value));
export const isOffline = computed(() => device.value.state.value.kind === "offline");
/** The latest that is known. It stays while a new token's is being asked for, so that the header does not flicker. */
export const account = signal<(Permissions & { isSignedIn: boolean }) | undefined>(undefined);
/** The form is also shown, whatever `isOpen` says, while a token is needed to watch. */
export const tokenForm = signal({ isOpen: false, error: "" });

export function showForm(isOpen: boolean, error = ""): void {
  tokenForm.value = { isOpen, error };
}

/** The token that the page has stays until the new one has proved right. */
export async function signIn(candidate: string): Promise<void> {
  showForm(true);
  const answer = await new Device(ROOT, candidate).getPermissions().catch(failureOf);
  if ("code" in answer) showForm(true, `Not signed in: ${answer.message}.`);
  else if (!isAccepted(answer)) showForm(true, WRONG);
  else {
    account.value = { ...answer, isSignedIn: true };
    setToken(candidate);
  }
}

export function setToken(given: string): void {
  untried.length = 0;
  showForm(false);
  token.value = given;
}

export function startAccount(): void {
  changeAddress({ token: undefined });
  const first = JSON.parse(document.getElementById("first-answers")?.textContent ?? "null");
  if (first && token.value === "") device.value.assume(first.permissions, first.status);
  effect(() => void withStorage((storage) => storage.setItem("token", token.value)));
  const permissions = computed(() => device.value.state.value.permissions);
  effect(() => {
    const known = permissions.value;
    if (!known) return;
    const hasToken = token.peek() !== "";
    const isSignedIn = hasToken && isAccepted(known);
    if (hasToken && !isSignedIn && (known.locked || known.operate === "token")) {
      // It came from the address, or a reload has changed it. Each further request with it would count as a guess.
      if (untried.length === 0) showForm(true, WRONG);
      token.value = untried.shift() ?? "";
    } else account.value = { ...known, isSignedIn };
  });
}
