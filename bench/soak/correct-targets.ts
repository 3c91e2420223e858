import { loadCorrectTargets } from '../../properties/gallery.js';
import { references } from '../../src/allocators/index.js';
import type { Target } from '../../src/contract.js';

export const correctTargets: readonly Target[] = [
  ...references.map(({ target }) => target),
  ...(await loadCorrectTargets()),
];

export interface Verdict {
  readonly calls: number;
  readonly alarms: readonly string[];
}
