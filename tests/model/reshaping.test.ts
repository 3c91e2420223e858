import { describe, expect, test } from 'vitest';
import { check, replay } from '../../src/index.js';
import { makeOp } from '../../src/model/operation.js';
import { runCase } from '../../src/model/run-case.js';
import { subjectOf } from '../../src/targets/js/subject.js';
import { free, malloc, realloc, run } from './support.js';

const addRegion = (base, size) => makeOp('addHeapRegion', 0, size, base);
const shrink = (bytes) => makeOp('shrinkHeap', 0, bytes);
const compact = makeOp('compactHeap');
const heap = { base: 8192, size: 8192 };

/** First fit in each of its regions, over a list of live blocks. `replace` changes its methods. */
function listed(replace = () => ({}), declarations = {}) {
  return {
    ...declarations,
    create({ buffer, base, size, moved }) {
      const bytes = new Uint8Array(buffer);
      const regions = [{ start: base, end: base + size }];
      let blocks = [];
      const inside = ({ start, end }) =>
        blocks.filter(({ at }) => at >= start && at < end).sort((a, b) => a.at - b.at);
      const own = {
        malloc(wanted) {
          const length = Math.ceil((wanted || 1) / 8) * 8;
          for (const region of regions) {
            let at = region.start;
            for (const block of [...inside(region), { at: region.end }]) {
              if (block.at - at >= length) return blocks.push({ at, length }) && at;
              at = block.at + block.length;
            }
          }
          return null;
        },
        free(at) {
          blocks = blocks.filter((block) => block.at !== at);
        },
        addHeapRegion: (start, length) => regions.push({ start, end: start + length }) > 0,
        shrinkHeap(length) {
          if (inside(regions[0]).some(({ at, length: own }) => at + own > regions[0].end - length))
            return false;
          regions[0].end -= length;
          return true;
        },
        compactHeap() {
          for (const region of regions) {
            let to = region.start;
            for (const block of inside(region)) {
              if (block.at !== to) move(block.at, to);
              to += block.length;
            }
          }
        },
      };
      function move(from, to, copied = Number.POSITIVE_INFINITY) {
        const block = blocks.findLast(({ at }) => at === from);
        bytes.copyWithin(to, from, from + Math.min(copied, block.length));
        block.at = to;
        moved(from, to);
      }
      return { ...own, ...replace({ own, regions, bytes, move, moved }) };
    },
  };
}

const violationOf = (target, ops) => run(target, ops, heap).violation;

test('a correct allocator with all three abilities passes a search that uses them', async () => {
  const { failures, exercised } = await check(listed(), {
    seed: '1',
    runs: 150,
    corpus: false,
    maxHeap: 2 ** 14,
  });
  expect(failures).toEqual([]);
  for (const kind of ['addHeapRegion', 'shrinkHeap', 'compactHeap'])
    expect(exercised.calls[kind]).toBeGreaterThan(10);
  expect(exercised.commandSequences).toBe(15);
});

describe('regions', () => {
  test('serve blocks above and below the first', () => {
    const ops = [
      addRegion(64, 4096),
      addRegion(2 ** 20, 4096),
      malloc(0, 8192),
      malloc(1, 4096),
      malloc(2, 4096),
    ];
    const { violation, timeline } = run(listed(), ops, heap);
    expect(violation).toBeUndefined();
    expect(timeline.steps.slice(0, 5).map(({ result }) => result)).toEqual([
      'true',
      'true',
      8192,
      64,
      2 ** 20,
    ]);
  });

  test('that overlap the heap or touch it are skipped', () => {
    expect(run(listed(), [addRegion(12288, 4096), addRegion(16384, 4096)], heap).tally.skipped).toBe(2);
  });

  test('may not be spanned by a block', () => {
    const joins = listed(({ regions }) => ({
      addHeapRegion: (start, size) => Boolean(Object.assign(regions[0], { end: start + size })),
    }));
    expect(violationOf(joins, [addRegion(16448, 4096), malloc(0, 9000)]).kind).toBe('out-of-bounds');
  });

  test('have guards between them', () => {
    const overshoots = listed(({ own, bytes }) => ({
      addHeapRegion: (start, size) =>
        Boolean(bytes.fill(0, start, start + size + 1)) && own.addHeapRegion(start, size),
    }));
    expect(violationOf(overshoots, [addRegion(64, 4096)]).message).toMatch(
      /during addHeapRegion.*between the regions/,
    );
  });

  test('that were declined may have been written to, but not used', () => {
    const declines = (keeps) =>
      listed(({ own, bytes }) => ({
        addHeapRegion(start, size) {
          bytes[start] = 0;
          return keeps && !own.addHeapRegion(start, size);
        },
      }));
    const ops = [addRegion(64, 4096), malloc(0, 8192), malloc(1, 8)];
    expect(violationOf(declines(false), ops)).toBeUndefined();
    expect(violationOf(declines(true), ops).kind).toBe('out-of-bounds');
  });

  test('must each come back whole, the smaller ones too', () => {
    const keepsLowBlocks = listed(({ own }) => ({ free: (at) => at < heap.base || own.free(at) }));
    const ops = [addRegion(64, 4096), malloc(0, 8192), malloc(1, 8)];
    expect(violationOf(keepsLowBlocks, ops)).toMatchObject({
      kind: 'coalescing',
      probe: { held: [8192] },
    });
  });

  test('make no gap for guaranteedFit out of the guard between them', () => {
    const ops = [addRegion(2 ** 15, 4096), malloc(0, 8192), malloc(1, 4096), malloc(2, 8)];
    expect(violationOf(listed(undefined, { guaranteedFit: (size) => size + 8 }), ops)).toBeUndefined();
  });
});

describe('shrinking', () => {
  test('over a live block is out of bounds', () => {
    expect(
      violationOf(
        listed(() => ({ shrinkHeap: () => true })),
        [malloc(0, 5000), shrink(4096)],
      ),
    ).toMatchObject({
      kind: 'out-of-bounds',
      range: { start: 12288, end: 13192 },
    });
  });

  test('turns what was given up into guard bytes', () => {
    const remembers = listed(({ own, bytes }) => ({
      free: (at) => own.free(at, bytes.fill(0, 16380, 16384)),
    }));
    expect(violationOf(remembers, [malloc(0, 8), shrink(4096), free(0)])).toMatchObject({
      kind: 'canary',
      culprit: 2,
    });
  });

  test('that answers neither true nor false is bad input', () => {
    expect(() =>
      violationOf(
        listed(() => ({ shrinkHeap() {} })),
        [shrink(8)],
      ),
    ).toThrow(/Return true, or false/);
  });
});

describe('a moved block', () => {
  const holed = [malloc(0, 64), malloc(1, 32), malloc(2, 32), free(0), compact];
  const moving = (action) => listed((parts) => ({ compactHeap: () => action(parts) }));

  test('keeps its name', () => {
    const { violation, timeline } = run(listed(), [...holed, free(2)], heap);
    expect(violation).toBeUndefined();
    expect(timeline.steps[5].from).toBe(heap.base + 32);
  });

  test.each([
    ['in two steps', ({ move }) => [move(8256, 9000), move(9000, 8192)]],
    [
      'to where another was, which is told of afterwards',
      ({ bytes, moved }) => {
        const first = bytes.slice(8256, 8288);
        bytes.copyWithin(8256, 8288, 8320).set(first, 8288);
        moved(8256, 8288);
        moved(8288, 8256);
      },
    ],
  ])('may move %s', (_how, action) => {
    expect(violationOf(moving(action), holed)).toBeUndefined();
  });

  test('may take the place of the block that the same call frees or resizes', () => {
    const eager = listed(({ own }) => ({
      free: (at) => own.compactHeap(own.free(at)),
      realloc: (at, size) => own.malloc(size, own.compactHeap(own.free(at))),
    }));
    // Refilling a heap that compacts at every free would take seconds.
    const freeing = { heap, ops: [malloc(0, 8), malloc(1, 8), free(0)] };
    expect(runCase(subjectOf(eager), freeing, { probes: 'capacity' }).violation).toBeUndefined();
    // The realloc is not followed wrongly; it does lose its own bytes.
    expect(violationOf(eager, [malloc(0, 8), malloc(1, 8), realloc(0, 16)]).kind).toBe('realloc-content');
  });

  test.each([
    ['canary', ({ move }) => move(8256, 8192, 31)],
    ['misaligned', ({ move }) => move(8256, 8196)],
    ['overlap', ({ move }) => move(8256, 8280)],
    ['out-of-bounds', ({ move }) => move(8256, 16368)],
    ['out-of-bounds', ({ moved }) => moved(8192, 9000)],
  ])('can be a %s', (kind, action) => {
    expect(violationOf(moving(action), holed).kind).toBe(kind);
  });
});

describe('refusals', () => {
  const refusesFourth = (declarations) =>
    listed(
      ({ own }) => {
        let requests = 0;
        return { malloc: (size) => (++requests === 4 ? null : own.malloc(size)) };
      },
      { reclaims: 'never', ...declarations },
    );
  const three = [malloc(0, 64), malloc(1, 64), malloc(2, 64), free(1)];

  test('break refits only straight after the free, and only for that size', () => {
    expect(violationOf(refusesFourth({ refits: true }), [...three, malloc(3, 64)]).kind).toBe('false-oom');
    expect(violationOf(refusesFourth({ refits: true }), [...three, malloc(3, 56)])).toBeUndefined();
    expect(violationOf(refusesFourth({ refits: true }), [...three, free(2), malloc(3, 8)])).toBeUndefined();
    expect(violationOf(refusesFourth({}), [...three, malloc(3, 64)])).toBeUndefined();
  });

  test('break guaranteedFit only below maxBlocks', () => {
    const limited = (maxBlocks) => refusesFourth({ guaranteedFit: (size) => size, maxBlocks });
    expect(violationOf(limited(3), [...three, malloc(3, 8)]).kind).toBe('false-oom');
    expect(violationOf(limited(2), [...three, malloc(3, 8)])).toBeUndefined();
  });
});

test('a fault in a region is shrunk, saved as format 2 and replayed', async () => {
  const target = listed(({ own }) => ({
    addHeapRegion: (start, size) => own.addHeapRegion(start, size + 8),
  }));
  const [failure] = (await check(target, { seed: '1', runs: 500, corpus: false, maxHeap: 2 ** 14 })).failures;
  expect(failure.case).toMatchObject({
    format: 2,
    ops: [{ op: 'addHeapRegion' }, { op: 'malloc' }],
  });
  expect(Object.keys(failure.case.heap)).toEqual(['base', 'size']);
  expect((await replay(failure.case, { target })).failures).toMatchObject([{ kind: 'out-of-bounds' }]);
});
