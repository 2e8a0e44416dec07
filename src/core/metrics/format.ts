/** Prometheus's text format. */

export const METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8";

export type Labels = Record<string, string>;
export type Series = [labels: Labels, value: number];
/** A name that ends in `_total` is a counter. The format adds the prefix `ros3d_`. */
export type Metric = [name: string, help: string, series: Series[]];

/** A series for each of `all` states, of which the one that an item is in has the value 1. */
export function stateSeries(items: { labels: Labels; state: string }[], all: readonly string[]): Series[] {
  return items.flatMap(({ labels, state: current }) =>
    all.map((state): Series => [{ ...labels, state }, Number(state === current)]),
  );
}

/** A series for each item, with the figure that it has under `key`. */
export function seriesOf<Key extends string>(items: ({ labels: Labels } & Record<Key, number>)[], key: Key): Series[] {
  return items.map((item) => [item.labels, item[key]]);
}

export function metricsText(metrics: Metric[]): string {
  const lines = metrics.flatMap(([name, help, series]) => [
    `# HELP ros3d_${name} ${help}`,
    `# TYPE ros3d_${name} ${name.endsWith("_total") ? "counter" : "gauge"}`,
    ...series.map(([labels, value]) => {
      const pairs = Object.entries(labels).map(([label, text]) => `${label}=${JSON.stringify(text)}`);
      return `ros3d_${name}${pairs.length > 0 ? `{${pairs.join(",")}}` : ""} ${value}`;
    }),
  ]);
  return `${lines.join("\n")}\n`;
}
