import { fileURLToPath } from 'node:url';
import type { Target } from '../src/contract.js';
import { BASES } from './faults/bases/index.js';
import { ODDITIES } from './oddities/index.js';

/** The path of a file in properties/. */
export function galleryPath(file: string): string {
  return fileURLToPath(new URL(file, import.meta.url));
}

export async function loadTarget(folder: 'faults' | 'oddities', name: string): Promise<Target> {
  const module: { default: Target } = await import(galleryPath(`${folder}/${name}.ts`));
  return { ...module.default, name };
}

/** The oddities and the bases of the faults: all that must never be accused. */
export async function loadCorrectTargets(): Promise<Target[]> {
  const oddities = await Promise.all(ODDITIES.map((name) => loadTarget('oddities', name)));
  return [...Object.entries(BASES).map(([name, target]) => ({ ...target, name })), ...oddities];
}
