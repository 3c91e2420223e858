import seedrandom from 'seedrandom';
import { settingsFromEnvironment } from '../src/engine/environment.js';

const settings = settingsFromEnvironment();

export const seed: string = settings.seed ?? '1';

/** Parameters for `fc.assert`, with a stream of its own for each `label`. */
export function propertyParameters(label: string, defaultRuns = 100): { seed: number; numRuns: number } {
  return { seed: seedrandom(`${seed}/${label}`).int32(), numRuns: settings.runs ?? defaultRuns };
}
