import type { Permissions } from "../api/types";
import { getPermissions, hasToken, reasonOf, useOtherReading, useToken } from "./api";
import { byId, setText } from "./dom";

const WRONG = "That token does not allow it.";

/** Without a view token anyone may watch, so only operating shows that a token is right. */
function isAccepted({ view, operate, locked }: Permissions): boolean {
  return view === "yes" && (locked || operate === "yes");
}

/** Signs in and out. It asks for a token at once where viewing needs one, and otherwise on request. */
export class TokenForm {
  private readonly form = byId<HTMLFormElement>("token-form");
  private readonly field = byId<HTMLInputElement>("token");
  private readonly opener = byId("token-button");
  private readonly signOut = byId("sign-out");
  private readonly error = byId("token-error");
  private isNeeded = false;

  /** `onChange` is called when the page has another token, or none. */
  constructor(private readonly onChange: () => void) {
    this.opener.onclick = () => this.setOpen(this.form.hidden === true);
    this.signOut.onclick = () => this.use("");
    this.form.onkeydown = ({ key }) => {
      if (key === "Escape" && !this.isNeeded) this.close();
    };
    this.form.onsubmit = (event) => {
      event.preventDefault();
      void this.attempt(this.field.value);
    };
  }

  follow(permissions: Permissions): void {
    const { view, operate, locked } = permissions;
    const isSignedIn = hasToken() && isAccepted(permissions);
    const wasNeeded = this.isNeeded;
    this.isNeeded = view === "token";
    const wanted = isSignedIn && operate === "yes" ? "another token" : "the admin token to operate the device";
    setText(byId("token-reason"), `Enter ${this.isNeeded ? "the device’s view or admin token to watch" : wanted}.`);
    setText(byId("role"), isSignedIn ? (operate === "yes" ? "Operator" : "Viewer") : "");
    setText(this.opener, isSignedIn ? "Switch token" : "Sign in");
    this.opener.hidden = this.isNeeded || !(isSignedIn || locked || operate === "token");
    this.signOut.hidden = !isSignedIn;
    if (this.isNeeded !== wasNeeded) this.setOpen(this.isNeeded);
    if (hasToken() && !isSignedIn && (locked || operate === "token")) {
      // It came from the address, or a reload has changed it. Each further request with it would count as a guess.
      if (useOtherReading()) this.onChange();
      else {
        this.setOpen(true);
        setText(this.error, WRONG);
      }
    }
  }

  /** The token that the page has stays until the new one has proved right. */
  private async attempt(candidate: string): Promise<void> {
    this.field.value = "";
    setText(this.error, "");
    try {
      if (isAccepted(await getPermissions(candidate))) this.use(candidate);
      else setText(this.error, WRONG);
    } catch (error) {
      setText(this.error, `Not signed in: ${reasonOf(error)}.`);
    }
  }

  private use(token: string): void {
    useToken(token);
    this.close();
    this.onChange();
  }

  private close(): void {
    this.setOpen(false);
    this.isNeeded = false;
    this.opener.focus();
  }

  private setOpen(open: boolean): void {
    this.form.hidden = !open;
    this.opener.ariaExpanded = String(open);
    setText(this.error, "");
    if (open) this.field.focus();
  }
}
