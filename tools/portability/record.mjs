// Prints a trace from the JavaScript host: node record.mjs HOST MODEL < samples.csv
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

const { open } = await import(pathToFileURL(process.argv[2]));
const host = await open(readFileSync(process.argv[3]));
for (const line of readFileSync(0, "utf8").trimEnd().split("\n")) {
  const row = await host.step(line.split(",").map(parseFloat));
  for (const name in host.state) row[name] = Array.from(host.state[name].data);
  console.log(JSON.stringify(row));
}
