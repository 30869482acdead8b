// Checks dashboards against the types that Grafana publishes of its schema.
//   node dashboards.js FILE...

import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const PANELS = { stat: "Stat", timeseries: "TimeSeries", table: "Table", bargauge: "BarGauge" };

const imports = Object.entries(PANELS).map(
  ([type, name]) =>
    `import type * as ${type} from "@grafana/schema/dist/esm/raw/composable/${type}/panelcfg/x/${name}PanelCfg_types.gen";`,
);

// JSON has an enum's text where the types have the enum. Grafana fills in a panel's missing options.
const PRELUDE = `
import type { Dashboard, GraphFieldConfig } from "@grafana/schema";
${imports.join("\n")}
type Json<T> = T extends string ? \`\${T}\` : T extends object ? { [K in keyof T]: Json<T[K]> } : T;
type Some<T> = T extends string ? \`\${T}\` : T extends object ? { [K in keyof T]?: Some<T[K]> } : T;
`;

const checks = process.argv.slice(2).flatMap((file) => {
  const dashboard = JSON.parse(readFileSync(file, "utf8"));
  const check = (value, type) => `(${JSON.stringify(value)}) satisfies ${type};`;
  return [
    check(dashboard, "Json<Dashboard>"),
    ...dashboard.panels.flatMap((panel) => [
      check(panel.options, `Some<${panel.type}.Options>`),
      check(panel.fieldConfig.defaults.custom ?? {}, "Some<GraphFieldConfig>"),
    ]),
  ];
});

const name = fileURLToPath(new URL("generated.ts", import.meta.url));
const options = { strict: true, skipLibCheck: true, types: [], module: ts.ModuleKind.Preserve, target: ts.ScriptTarget.ES2022 };
const host = ts.createCompilerHost(options);
host.readFile = (path) => (path === name ? PRELUDE + checks.join("\n") : ts.sys.readFile(path));
const faults = ts.getPreEmitDiagnostics(ts.createProgram([name], options, host));
for (const fault of faults) console.error(ts.flattenDiagnosticMessageText(fault.messageText, "\n"));
process.exit(faults.length === 0 && checks.length > 0 ? 0 : 1);
