// Usage: trial.ts FAULT SEARCH_MS TIMEOUT_MS. Prints what each harness found on each seed, as JSON.
import { loadTarget } from '../../properties/gallery.js';
import { check } from '../../src/index.js';
import { searchByHand } from '../baseline/search.js';
import type { SavedFinding } from '../support/findings.js';
import { seeds } from '../support/settings.js';

const target = await loadTarget('faults', process.argv[2]);
const [time, timeout] = process.argv.slice(3).map(Number);

async function search(seed: number): Promise<SavedFinding | null> {
  const [failure] = (await check(target, { seed: String(seed), time, timeout, corpus: false, bail: true }))
    .failures;
  if (failure === undefined) return null;
  // Only the end of a run shows that it was vacuous.
  if (failure.foundAfterMs > time && failure.kind !== 'vacuous') return null;
  const { kind, foundAfterMs, shrinkMs } = failure;
  return { kind, foundAfterMs, shrinkMs, calls: failure.case.ops.length };
}

const ours: (SavedFinding | null)[] = [];
const theirs: (SavedFinding | null)[] = [];
for (const seed of seeds()) {
  ours.push(await search(seed));
  theirs.push(searchByHand(target, seed, time));
}
console.log(JSON.stringify({ ours, theirs }));
