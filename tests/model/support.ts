import { makeOp } from '../../src/model/operation.js';
import { runCase } from '../../src/model/run-case.js';
import { subjectOf } from '../../src/targets/js/subject.js';

export const heap = { base: 64, size: 4096 };
export const malloc = (id, size) => makeOp('malloc', id, size);
export const realloc = (id, size) => makeOp('realloc', id, size);
export const free = (id) => makeOp('free', id);

/** A bump allocator that reclaims nothing, with some methods replaced. */
export function bump(replace = () => ({}), declarations = {}) {
  return {
    reclaims: 'never',
    ...declarations,
    create(given) {
      let top = given.base;
      const base = {
        malloc(size) {
          const length = Math.ceil((size || 1) / 8) * 8;
          if (top + length > given.base + given.size) return null;
          top += length;
          return top - length;
        },
        free() {},
      };
      return { ...base, ...replace(base, new Uint8Array(given.buffer), given) };
    },
  };
}

export function run(target, ops, on = heap) {
  return runCase(subjectOf(target), { heap: on, ops }, { record: 'calls' });
}
