import { InputError } from '../../../input-error.js';
import type { Spelling } from '../operations.js';

function refuse(): never {
  throw new InputError(
    'A case in which the system refuses memory cannot be exported. Use "allocfuzz replay" on it.',
  );
}

export const refuseMemory: Spelling = {
  name: 'refuseMemory',
  needs: 'malloc',
  step: refuse,
  c: refuse,
  ts: refuse,
};
