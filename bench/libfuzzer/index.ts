import { C_BASES, C_FAULTS } from '../../properties/faults/c/index.js';
import { againstLibFuzzer } from './contests.js';

/** The harness neither reshapes a heap nor follows moving blocks, so it could not find these faults, nor link their base. */
const BEYOND_THE_HARNESS = /^(region-|shrink-|compact-|table$)/;

export default function libfuzzer(): Promise<string> {
  return againstLibFuzzer({
    folder: 'c',
    faults: C_FAULTS.filter(({ name }) => !BEYOND_THE_HARNESS.test(name)),
    bases: C_BASES.filter((name) => !BEYOND_THE_HARNESS.test(name)),
  });
}
