/**
 * A constructed sheet, which needs no second file, and which a page's `style-src` does not block. The host is a grid
 * because in a page with no doctype, a block's child of 100% would be as high as the window.
 */
export const STYLE = new CSSStyleSheet();

STYLE.replaceSync(`
  :host { display: grid; grid-template: minmax(0, 1fr) / minmax(0, 1fr); }
  :host { color: #fff; background: #000; font: 15px / 1.45 system-ui, sans-serif; }
  :host([hidden]), ::slotted([hidden]), p:empty { display: none !important; }
  div { position: relative; width: 100%; height: 100%; max-height: inherit; overflow: hidden; }
  div { container-type: inline-size; }
  ::slotted(video), ::slotted(img), canvas, button { position: absolute; inset: 0; width: 100%; height: 100%; }
  ::slotted(video), ::slotted(img), canvas { object-fit: contain; background: #000; }
  .troubled ::slotted(video), .troubled ::slotted(img) { opacity: 0.25; }
  p { position: absolute; inset: 0 0 auto; margin: 0; padding: 8px 14px; overflow-wrap: anywhere; }
  .troubled p { inset: 0 0 48px; padding-inline: 48px; align-content: center; overflow: auto; text-align: center; }
  .troubled p:has(+ button) { bottom: calc(50% + 20px); padding-block: 0 4px; align-content: end; }
  button { border: 0; outline-offset: -3px; color: #000; background: none; font: inherit; cursor: pointer; }
  span { padding: 8px 22px; border-radius: 8px; font-weight: 600; background: #fff; }
  @container (width < 300px) {
    .troubled p { inset: 0; padding: 4px 48px 4px 8px; font-size: 12px; line-height: 1.2; text-align: start; }
    .troubled p:has(+ button) { bottom: 32px; padding-block: 4px 0; align-content: center; }
    span { position: absolute; bottom: 6px; left: 8px; padding: 2px 12px; font-size: 13px; }
  }
`);
