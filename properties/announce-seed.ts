import { seed } from './settings.js';

export default function announceSeed(): void {
  console.log(`Seed "${seed}". Set ALLOCFUZZ_SEED and ALLOCFUZZ_RUNS to vary the search.`);
}
