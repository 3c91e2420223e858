import { expect, it } from 'vitest';
import { readableName } from '../../src/targets/demangle.js';

it.each([
  ['_ZN4heap4Bins4take17h0123456789abcdefE.llvm.4711', 'heap::Bins::take'],
  ['_RNvNtCs1234abcd_4heap4bins5split', 'heap::bins::split'],
  ['heap::Bins::take::h0123456789abcdef', 'heap::Bins::take'],
  ['heap::_$LT$impl$u20$$BP$mut$u20$T$GT$::fill::h0123456789abcdef', 'heap::<impl *mut T>::fill'],
  ['_ZNK4Pool4takeEPFviE', 'Pool::take'],
  ['_ZN4PoolclEm.part.0', 'Pool::operator()'],
  ['Pool::operator()', 'Pool::operator()'],
  ['coalesce.isra.0', 'coalesce'],
  ['_Zero_block', '_Zero_block'],
  ['_Release', '_Release'],
])('shows %s as %s', (symbol, name) => {
  expect(readableName(symbol)).toBe(name);
});
