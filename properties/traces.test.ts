import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { opsOf } from '../src/corpus/fit-input.js';
import { readInput } from '../src/corpus/read-input.js';
import { InputError } from '../src/input-error.js';
import { makeOp, toSize } from '../src/model/operation.js';
import { packagePath } from '../src/package-path.js';
import { scratchDir } from '../tests/support.js';
import { readTrace } from '../tests/traces/support.js';
import { propertyParameters } from './settings.js';

const hex = (value) => `0x${value.toString(16)}`;
const address = (slot) => hex(0x7f0000001000 + 16 * slot);

/** How each tool writes a call. A slot is an id or an address, and is reused as soon as it is free. */
const WRITERS = {
  rep: {
    header: ['0', '0', '0', '1'],
    malloc: ({ to, size }) => [`a ${to} ${size}`],
    realloc: ({ from, size }) => [`r ${from} ${size}`],
    free: ({ from }) => [`f ${from}`],
  },
  mtrace: {
    header: ['= Start'],
    malloc: ({ to, size }) => [`@ ./app:[0x11] + ${address(to)} ${hex(size)}`],
    realloc: ({ from, to, size }) => [`< ${address(from)}`, `> ${address(to)} ${hex(size)}`],
    free: ({ from }) => [`- ${address(from)}`],
  },
  valgrind: {
    header: ['==7== Command: ./app', '--7-- free(0x0)'],
    malloc: ({ to, size }) => [`--7-- realloc(0x0,${size})malloc(${size}) = ${address(to)}`],
    realloc: ({ from, to, size }) => [`output--7-- realloc(${address(from)},${size}) = ${address(to)}`],
    free: ({ from }) => [`--7-- _ZdlPv(${address(from)})`],
  },
};

const choices = fc.array(
  fc.record({
    kind: fc.constantFrom('malloc', 'malloc', 'realloc', 'free'),
    pick: fc.nat(),
    size: fc.oneof(fc.integer({ min: 1, max: 999 }), fc.bigInt(1n, 2n ** 64n - 1n).map(toSize)),
  }),
  { maxLength: 60, size: 'max' },
);

/** A program's operations, and the lines that `format` records for them. */
function record(format, program) {
  const live = [];
  const ops = [];
  const lines = [...WRITERS[format].header];
  let blocks = 0;
  for (const { kind, pick, size } of program) {
    if (kind !== 'malloc' && live.length === 0) continue;
    const block = kind === 'malloc' ? { id: blocks++ } : live.splice(pick % live.length, 1)[0];
    let to = 0;
    while (live.some(({ slot }) => slot === to)) to++;
    if (format === 'rep' && kind === 'realloc') to = block.slot;
    if (kind !== 'free') live.push({ id: block.id, slot: to });
    ops.push(makeOp(kind, block.id, kind === 'free' ? 0 : size));
    lines.push(...WRITERS[format][kind]({ from: block.slot, to, size }));
  }
  return { ops, lines };
}

/** Any text gives no trace, a located error, or a trace in which every call is on a live block. */
function expectSoundReading(text) {
  let trace: ReturnType<typeof readTrace>;
  try {
    trace = readTrace(text, 'file');
  } catch (error) {
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(/^file:\d+: /);
    return;
  }
  const live = new Set();
  let blocks = 0;
  const sound = (trace?.ops ?? []).every(({ kind, id }) => {
    if (kind === 'free') return live.delete(id);
    return kind === 'realloc' ? live.has(id) : live.add(id) && id === blocks++;
  });
  expect(sound).toBe(true);
}

function utf32(text) {
  return Buffer.from(Uint32Array.from(text, (character) => character.codePointAt(0)).buffer);
}

const ENCODERS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-16LE': (text) => Buffer.from(text, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(text, 'utf16le').swap16(),
  'UTF-32LE': utf32,
  'UTF-32BE': (text) => utf32(text).swap32(),
};

const formats = fc.constantFrom(...Object.keys(WRITERS));
const endings = fc.constantFrom('\n', '\r\n', '\r', '\r\r\n', '\n\n', ' \n', '\u0085', '\u2028');

/** Words of all three formats, which get further into a reader than random bytes do. */
const words = fc.constantFrom(
  ...'a |r |f |+ |- |< |> |! |@ |= Start|(nil)|0x10|0x20|0x0|0|1|8|-1|18446744073709551615|99999999999999999999'.split(
    '|',
  ),
  ...'--7-- |--8-- |malloc(8)|free(0x10)|realloc(0x0,8)|realloc(0x10,0)|calloc(|memalign(al |, size | = |,|)'.split(
    '|',
  ),
  ...[' ', '\n', '\n', '\n', '\r', '\x1a', '\0', '{'],
);

describe('trace files', () => {
  test('give the same calls and lines wherever a piece ends', () => {
    const property = fc.property(
      formats,
      choices,
      endings,
      fc.integer({ min: 1, max: 9 }),
      (format, program, ending, length) => {
        const { header } = WRITERS[format];
        const head = `${header.join('\n')}\n`;
        const text = head + record(format, program).lines.slice(header.length).join(ending);
        const pieces = text.slice(head.length).match(new RegExp(`[^]{1,${length}}`, 'g')) ?? [];
        const callsIn = (input) => [...readTrace(input, 'file').calls.batches()];
        expect(callsIn([head, ...pieces])).toEqual(callsIn(text));
      },
    );
    fc.assert(property, propertyParameters('traces/pieces'));
  });

  test.each(Object.keys(ENCODERS))('of several pieces are read in %s', (encoding) => {
    const file = join(scratchDir(), 'trace');
    const property = fc.property(
      formats,
      choices,
      endings,
      fc.boolean(),
      (format, program, ending, isMarked) => {
        const { ops, lines } = record(format, program);
        const padded = lines.map((line, i) => (i < 4 ? line : line.padEnd(2001)));
        writeFileSync(file, ENCODERS[encoding]((isMarked ? '\ufeff' : '') + padded.join(ending)));
        expect(opsOf(readInput(file).trace)).toEqual(ops);
      },
    );
    fc.assert(property, propertyParameters(`traces/${encoding}`, 20));
  });

  test('of any bytes give an input or an InputError', () => {
    const file = join(scratchDir(), 'trace');
    const start = fc.tuple(formats, fc.constantFrom(...Object.values(ENCODERS)));
    const property = fc.property(
      start,
      fc.nat(60),
      fc.uint8Array({ maxLength: 40 }),
      ([format, encode], kept, rest) => {
        writeFileSync(
          file,
          Buffer.concat([encode(WRITERS[format].header.join('\n')).subarray(0, kept), rest]),
        );
        try {
          expect(readInput(file).type).toBe('trace');
        } catch (error) {
          expect(error).toBeInstanceOf(InputError);
        }
      },
    );
    fc.assert(property, propertyParameters('traces/files', 200));
  });
});

describe('trace readers', () => {
  test('no jumble of their own words crashes them', () => {
    const property = fc.property(formats, fc.array(words, { maxLength: 30 }), (format, jumble) =>
      expectSoundReading(`${WRITERS[format].header.join('\n')}\n${jumble.join('')}`),
    );
    fc.assert(property, propertyParameters('traces/words', 1000));
  });

  test.each(Object.keys(WRITERS))('%s round-trips with any line ending', (format) => {
    const property = fc.property(choices, endings, fc.boolean(), (program, ending, terminated) => {
      const { ops, lines } = record(format, program);
      const text = lines.join(ending) + (terminated ? ending : '');
      expect(readTrace(text, 'file')).toMatchObject({ format, ops, skippedFrees: 0 });
    });
    fc.assert(property, propertyParameters(`traces/${format}`));
  });

  test('arbitrary bytes never crash them', () => {
    const starts = fc.constantFrom(
      '',
      ...Object.values(WRITERS).map(({ header }) => `${header.join('\n')}\n`),
    );
    const property = fc.property(starts, fc.uint8Array({ maxLength: 200, size: 'max' }), (start, bytes) =>
      expectSoundReading(start + Buffer.from(bytes).toString('latin1')),
    );
    fc.assert(property, propertyParameters('traces/bytes', 300));
  });

  test.each(['growing-buffers.rep', 'words.mtrace', 'words.valgrind'])(
    'a damaged %s never crashes them',
    (name) => {
      const sample = readFileSync(packagePath(`examples/traces/${name}`), 'utf8');
      const place = fc.nat(sample.length);
      const splices = fc.array(fc.tuple(place, fc.nat(40), place, fc.nat(40)), {
        minLength: 1,
        maxLength: 3,
      });
      const property = fc.property(splices, (edits) => {
        const damage = (text, [at, cut, from, length]) =>
          text.slice(0, at) + sample.slice(from, from + length) + text.slice(at + cut);
        expectSoundReading(edits.reduce(damage, sample));
      });
      fc.assert(property, propertyParameters(`traces/${name}`, 200));
    },
  );
});
