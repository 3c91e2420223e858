import { DEEP_BASES, DEEP_FAULTS } from '../../properties/faults/deep/index.js';
import { againstLibFuzzer } from './contests.js';

export default function deep(): Promise<string> {
  return againstLibFuzzer({ folder: 'deep', faults: DEEP_FAULTS, bases: DEEP_BASES });
}
