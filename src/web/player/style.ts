/** A constructed sheet, which needs no second file, and which a page's `style-src` does not block. */
export const STYLE = new CSSStyleSheet();

STYLE.replaceSync(`
  :host { display: block; color: #fff; background: #000; font: 15px / 1.45 system-ui, sans-serif; }
  :host([hidden]), ::slotted([hidden]), p:empty { display: none !important; }
  div { position: relative; width: 100%; height: 100%; max-height: inherit; overflow: hidden; }
  ::slotted(video), ::slotted(img), button { position: absolute; inset: 0; width: 100%; height: 100%; }
  ::slotted(video), ::slotted(img) { object-fit: contain; background: #000; }
  .troubled ::slotted(video), .troubled ::slotted(img) { opacity: 0.25; }
  p { position: absolute; inset: 0 0 auto; margin: 0; padding: 8px 14px; overflow-wrap: anywhere; }
  .troubled p { inset: 0 0 48px; padding-inline: 48px; align-content: center; overflow: auto; text-align: center; }
  .troubled p:has(+ button) { bottom: calc(50% + 20px); padding-block: 0 4px; align-content: end; }
  button { border: 0; outline-offset: -3px; color: #000; background: none; font: inherit; cursor: pointer; }
  span { padding: 8px 22px; border-radius: 8px; font-weight: 600; background: #fff; }
`);
