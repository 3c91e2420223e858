// Usage: trial.ts INDEX CALLS. Checks one correct target for at least that many calls, and prints JSON.
import { check } from '../../src/index.js';
import { correctTargets, type Verdict } from './correct-targets.js';

const [index, quota] = process.argv.slice(2).map(Number);
const target = correctTargets[index];
const alarms: string[] = [];
let calls = 0;
for (let seed = 1; calls < quota && alarms.length === 0; seed++) {
  const { ops, failures } = await check(target, { seed: String(seed), time: 2000, corpus: false });
  calls += ops;
  alarms.push(...failures.map(({ kind, message }) => `${target.name}, seed ${seed}: ${kind}: ${message}`));
}
console.log(JSON.stringify({ calls, alarms } satisfies Verdict));
