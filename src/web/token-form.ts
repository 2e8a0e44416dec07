import type { Permissions } from "../common/api/types";
import { hasToken, useToken } from "./api";
import { byId, setText } from "./dom";

/** Asks for a token: at once where viewing needs one, and on request where only operating does. */
export class TokenForm {
  private readonly form = byId<HTMLFormElement>("token-form");
  private readonly field = byId<HTMLInputElement>("token");
  private readonly opener = byId("token-button");
  private isWanted = false;

  constructor(onToken: () => void) {
    this.opener.onclick = () => {
      this.isWanted = !this.isWanted;
      this.setOpen(this.isWanted);
    };
    this.form.onsubmit = (event) => {
      event.preventDefault();
      useToken(this.field.value);
      this.field.value = "";
      onToken();
    };
  }

  follow({ view, operate, locked }: Permissions): void {
    const wrong = hasToken() && (view === "token" || this.isWanted || !locked);
    const wanted =
      view === "token"
        ? "Enter the device’s view or admin token to watch."
        : "Enter the admin token to operate the device.";
    setText(byId("token-reason"), `${wrong ? "That token does not allow it. " : ""}${wanted}`);
    if (operate !== "token") this.isWanted = false;
    this.opener.hidden = view === "token" || operate !== "token";
    this.setOpen(view === "token" || this.isWanted);
  }

  private setOpen(open: boolean): void {
    const opens = open && this.form.hidden;
    this.form.hidden = !open;
    this.opener.ariaExpanded = String(open);
    if (opens) this.field.focus();
  }
}
