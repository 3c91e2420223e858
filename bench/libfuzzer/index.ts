import { C_BASES, C_FAULTS } from '../../properties/faults/c/index.js';
import { againstLibFuzzer } from './contests.js';

export default function libfuzzer(): Promise<string> {
  return againstLibFuzzer({ folder: 'c', faults: C_FAULTS, bases: C_BASES });
}
