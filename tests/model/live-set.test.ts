import fc from 'fast-check';
import { expect, test } from 'vitest';
import { propertyParameters } from '../../properties/settings.js';
import { Block } from '../../src/model/block.js';
import { LiveSet } from '../../src/model/live-set.js';

const step = fc.record({
  frees: fc.boolean(),
  place: fc.nat(400),
  size: fc.nat(300),
});

test('the shadow heap agrees with a plain list on overlaps, order and gaps', () => {
  const scales = fc.constantFrom(1, 16, 2 ** 12, 2 ** 28);
  const property = fc.property(fc.array(step, { maxLength: 150, size: 'max' }), scales, (steps, scale) => {
    const set = new LiveSet();
    let list = [];
    let [low, high] = [Number.POSITIVE_INFINITY, 0];
    steps.forEach(({ frees, place, size }, id) => {
      const victim = list[place % list.length];
      if (frees && victim) {
        set.remove(victim);
        list = list.filter((block) => block !== victim);
      } else {
        const block = new Block(id, place * scale, size, size, 1, id, true);
        const clashes = list.filter(({ ptr, end }) => ptr < block.end && block.ptr < end);
        const reported = set.add(block);
        if (clashes.length > 0 ? !clashes.some((clash) => clash.id === reported?.id) : reported)
          throw new Error('wrong overlap');
        if (!reported) {
          list.push(block);
          [low, high] = [Math.min(low, block.ptr), Math.max(high, block.end)];
        }
      }
      const sorted = list.toSorted((a, b) => a.ptr - b.ptr);
      const gaps = [...sorted, { ptr: high }].map(({ ptr }, i) => ptr - (sorted[i - 1]?.end ?? low));
      const widest = Math.max(...gaps);
      expect([set.oldest()?.id, set.newest()?.id]).toEqual([list[0]?.id, list.at(-1)?.id]);
      expect([Boolean(set.gapOfAtLeast(widest)), Boolean(set.gapOfAtLeast(widest + 1))]).toEqual([
        true,
        false,
      ]);
    });
  });
  fc.assert(property, propertyParameters('live set', 40));
});
