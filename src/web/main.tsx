import { render } from "preact";
import "./player/element";
import { startAccount } from "./page/account";
import { isEmbedded } from "./page/address";
import { App } from "./page/app";
import { Boundary } from "./page/widgets";

startAccount();
document.body.classList.toggle("embedded", isEmbedded);
render(
  <Boundary>
    <App />
  </Boundary>,
  document.getElementById("page") as HTMLElement,
);
