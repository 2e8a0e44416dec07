/** The monitor's choices, as buttons and fields. */
import type { ComponentChildren, JSX } from "preact";
import { FLIPS } from "../../api/constants";
import { Field, numberIn } from "../page/field";
import { Button, Menu, QualityMenu, titleCase } from "../page/widgets";
import { RANGES, type Settings, VIEWS } from "./settings";
import { SHORTCUTS, toggledGrid, toggledGuides } from "./shortcuts";

interface Props {
  settings: Settings;
  change(changes: Partial<Settings>): void;
}

export function Views({ settings, change }: Props): JSX.Element {
  return (
    <fieldset class="views" aria-label="View">
      {VIEWS.map((view) => (
        <Button key={view} text={titleCase(view)} pressed={settings.view === view} onClick={() => change({ view })} />
      ))}
    </fieldset>
  );
}

function group(title: string, ...children: ComponentChildren[]): JSX.Element {
  return (
    <fieldset>
      <legend>{title}</legend>
      <div class="row">{children}</div>
    </fieldset>
  );
}

function labelled(title: string, input: JSX.Element): JSX.Element {
  return (
    <span class={`row ${title.toLowerCase()}`}>
      {title}
      {input}
    </span>
  );
}

export function Tools(props: Props & { qualities: string[]; isPacked: boolean }): JSX.Element {
  const { settings, change, qualities, isPacked } = props;
  const { view, swap, grey, stretch, grid, near, far, rendition } = settings;
  const isGrey = grey && view === "anaglyph";
  const toggle = (text: string, isOn: boolean, changes: Partial<Settings>, title?: string): JSX.Element => (
    <Button text={text} title={title} pressed={isOn} onClick={() => change(changes)} />
  );
  const field = (key: keyof typeof RANGES, label: string): JSX.Element => {
    const onEnter = (typed: string): void => change({ [key]: numberIn(typed.replace(",", ".")) ?? settings[key] });
    return <Field aria-label={label} value={settings[key]} range={RANGES[key]} onEnter={onEnter} />;
  };
  const slider = (key: keyof typeof RANGES, label: string): JSX.Element => {
    const onInput = ({ target }: Event): void => change({ [key]: (target as HTMLInputElement).valueAsNumber });
    return <input type="range" aria-label={label} {...RANGES[key]} value={settings[key]} onInput={onInput} />;
  };
  const flip = (side: "left" | "right"): JSX.Element => {
    const menu = { choices: FLIPS, value: settings[`flip_${side}`], labelOf: titleCase, "aria-label": `Flip ${side}` };
    return labelled(titleCase(side), <Menu {...menu} onChoose={(chosen) => change({ [`flip_${side}`]: chosen })} />);
  };
  return (
    <div class="card tools">
      {group("Shift, % of width", slider("shift", "Shift slider"), field("shift", "Shift"))}
      {group("Zoom", slider("zoom", "Zoom slider"), field("zoom", "Zoom"))}
      {group(
        "Eyes",
        toggle("Swap", swap, { swap: !swap }),
        toggle("Grey anaglyph", isGrey, { grey: !isGrey, view: "anaglyph" }),
        isPacked && toggle("Stretch", stretch, { stretch: !stretch }, "For eyes that are squeezed to half their size"),
        <QualityMenu
          of="the pair"
          choices={qualities}
          value={rendition}
          onChoose={(name) => change({ rendition: name })}
        />,
      )}
      {group("Flip", flip("left"), flip("right"))}
      {group("Grid, % of width", toggle("Grid", grid > 0, toggledGrid(settings)), field("grid", "Grid spacing"))}
      {group(
        "Parallax, % of width",
        toggle("Guides", near > 0 || far > 0, toggledGuides(settings)),
        labelled("Near", field("near", "Near guide")),
        labelled("Far", field("far", "Far guide")),
      )}
      <details class="shortcuts">
        <summary>Keyboard shortcuts</summary>
        <dl>
          {SHORTCUTS.map(({ keys, shown = keys.join(" ").toUpperCase(), does }) => (
            <div key={does}>
              <dt>
                <kbd>{shown}</kbd>
              </dt>
              <dd>{does}</dd>
            </div>
          ))}
        </dl>
      </details>
    </div>
  );
}
