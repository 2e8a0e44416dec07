import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { account, setToken, showForm, signIn, tokenForm } from "./account";
import { addressOf, followLink, type Tab, tab } from "./address";
import { Alert, Button, titleCase } from "./widgets";

export function Header({ tabs }: { tabs: Tab[] }): JSX.Element {
  const { view, operate, locked, isSignedIn } = account.value ?? {};
  const { isOpen } = tokenForm.value;
  const opener = isSignedIn ? "Switch token" : "Sign in";
  return (
    <header>
      <div class="row">
        <img src="icon.svg" alt="" width="28" height="28" />
        <h1>
          <a href="./">ros3d-stream</a>
        </h1>
        <span id="host">{location.hostname}</span>
      </div>
      <nav aria-label="Sections" hidden={tabs.length === 0}>
        {tabs.map((each) => (
          <a key={each} href={addressOf(each)} aria-current={each === tab.value && "page"} onClick={followLink}>
            {titleCase(each)}
          </a>
        ))}
      </nav>
      <div class="row account">
        {isSignedIn && <span id="role">{operate === "yes" ? "Operator" : "Viewer"}</span>}
        {view !== "token" && (isSignedIn || locked || operate === "token") && (
          <Button id="sign-in" text={opener} aria-expanded={isOpen} onClick={() => showForm(!isOpen)} />
        )}
        {isSignedIn && <Button text="Sign out" onClick={() => setToken("")} />}
      </div>
    </header>
  );
}

export function TokenForm(): JSX.Element {
  const field = useRef<HTMLInputElement>(null);
  const { view, operate, isSignedIn } = account.value ?? {};
  const wanted = isSignedIn && operate === "yes" ? "another token" : "the admin token to operate the device";
  useLayoutEffect(() => {
    field.current?.focus();
    return () => document.getElementById("sign-in")?.focus();
  }, []);
  const onSubmit = (event: SubmitEvent): void => {
    event.preventDefault();
    void signIn(field.current?.value ?? "");
    field.current?.form?.reset();
  };
  return (
    <form id="token-form" class="card" onSubmit={onSubmit} onKeyDown={({ key }) => key === "Escape" && showForm(false)}>
      <h2>
        <label for="token">Token</label>
      </h2>
      <p>Enter {view === "token" ? "the device’s view or admin token to watch" : wanted}.</p>
      <div class="row">
        <input ref={field} id="token" type="password" autocomplete="current-password" pattern="[ -~]*" required />
        <Button type="submit" class="primary" text="Use token" />
      </div>
      <Alert text={tokenForm.value.error} />
    </form>
  );
}
