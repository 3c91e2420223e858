import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { exportCase } from '../../src/cli/export/export-case.js';
import { assumedTarget } from '../../src/cli/export/target.js';
import { makeOp as op } from '../../src/model/operation.js';
import { EXTERNREF, I32, i32, moduleOf } from '../inputs/modules.js';
import { describeWith, scratchDir } from '../support.js';

const given = {
  heap: { base: 64, size: 65536 },
  ops: [op('malloc', 0, 24), op('malloc', 1, 24), op('free', 0)],
};
const overlap = { kind: 'overlap', message: 'b overlaps a' };

/** Exports a case for a target that is one file, and gives the folder and the commands in the header. */
async function exportFor(
  format,
  name,
  source,
  { overrides = {}, violation = overlap, prepare = () => name, ops = given.ops, known = {} } = {},
) {
  const cwd = scratchDir();
  writeFileSync(join(cwd, name), source);
  const target = { ...assumedTarget([join(cwd, prepare(cwd))], overrides), ...known };
  const file = join(cwd, `repro.${format}`);
  const { text, notes } = await exportCase(format, { case: { ...given, ops }, violation, target, file });
  expect(notes).toEqual([]);
  writeFileSync(file, text);
  const commands = /folder:\n([\s\S]*?)\/\/\n/.exec(text)[1].replace(/^\/\/ */gm, '');
  return { cwd, commands };
}

function expectFailThenPass({ cwd, commands }, kind = 'overlap') {
  const run = (script, FAULT) =>
    spawnSync('sh', ['-ec', script], { cwd, encoding: 'utf8', env: { ...process.env, FAULT } });
  expect(run(commands, '1')).toMatchObject({ status: 1, stderr: expect.stringMatching(`^${kind}: `) });
  expect(run('./repro', undefined)).toMatchObject({ status: 0, stdout: 'ok: every check passed\n' });
}

const HEADERS = '#include <stdbool.h>\n#include <stdlib.h>\n#include <unistd.h>\n';
const STEP = '(getenv("FAULT") ? 16 : 32)';
const prefixed = (prefix) => `${HEADERS}static char *top;
  int ${prefix}init(void *base, size_t) { top = (char *)base; return 0; }
  void *${prefix}malloc(size_t) { return top += ${STEP}; }`;

describeWith(['cc', 'c++'], 'the commands in a C reproducer build it with', () => {
  test('C++ with a prefix, mangled names and a sized free, in a file with an awkward name', async () => {
    const source = `${prefixed('my_')} void my_free(void *, size_t size) { if (size != 24) abort(); }`;
    expectFailThenPass(await exportFor('c', "it's $(mine).cpp", source, { overrides: { prefix: 'my_' } }));
  });

  test('a source that has a main function of its own', async () => {
    const source = `${prefixed('af_')} void af_free(void *) {} int main() { return 3; }`;
    expectFailThenPass(
      await exportFor(
        'c',
        'a.cpp',
        source.replace(/int af_init|void \*af_malloc|void af_free/g, 'extern "C" $&'),
      ),
    );
  });

  test('a heap of its own, and no free that the fault does not need or that has no place there', async () => {
    const source = `${HEADERS}static char space[256], *top = space;
      void *af_malloc(size_t size) { return (void)size, top += ${STEP}; }
      void af_free(void *ptr) { (void)ptr, abort(); }`;
    const ops = [op('malloc', 0, 24), op('malloc', 1, 24), op('foreignFree')];
    expectFailThenPass(await exportFor('c', 'a.c', source, { ops }));
  });

  test('a prebuilt library', async () => {
    const source = `extern "C" { ${prefixed('af_').replace('#', '\n#')} void af_free_sized(void *, size_t, size_t align) { if (align != 8) abort(); } }`;
    const prepare = (cwd) =>
      execFileSync('c++', ['-shared', '-fPIC', 'a.cpp', '-o', 'liba.so'], { cwd }) && 'liba.so';
    expectFailThenPass(await exportFor('c', 'a.cpp', source, { prepare }));
  });

  test('C++ that refuses by throwing std::bad_alloc, and has no free', async () => {
    const source = `#include <new>\n${prefixed('af_').replace('size_t) { return top +=', 'size_t size) { if (size > 99) throw std::bad_alloc(); return top +=')}`;
    expectFailThenPass(await exportFor('c', 'a.cpp', source, { ops: [op('malloc', 2, 100), ...given.ops] }));
  });

  test.each(['abort()', 'exit(3)'])('an allocator that calls %s when it is full', async (stop) => {
    const source = `${HEADERS}static char *top; static size_t room;
      int af_init(void *base, size_t size) { top = base; room = size; return 0; }
      void *af_malloc(size_t size) { if (size > room) ${stop}; return top; }
      void af_free(void *ptr) { if (getenv("FAULT")) room /= 2; }`;
    const violation = { kind: 'coalescing', message: '', probe: { type: 'capacity', size: 2 ** 20 } };
    const options = { overrides: { whenFull: 'aborts' }, violation };
    expectFailThenPass(await exportFor('c', 'a.c', source, options), 'coalescing');
  });

  test('posix_memalign, which is never asked for less than the alignment of a pointer', async () => {
    const source = `${HEADERS}static char *top;
      int my_init(void *base, size_t size) { top = base; return 0; }
      void *my_malloc(size_t size) { return top += ${STEP}; }
      int my_posix_memalign(void **to, size_t align, size_t size) { if (align < sizeof *to) abort(); *to = my_malloc(size); return 0; }`;
    const ops = [0, 1].map((id) => op('alignedAlloc', id, 24, 2));
    expectFailThenPass(await exportFor('c', 'a.c', source, { overrides: { prefix: 'my_' }, ops }));
  });

  test('an af_init that takes a heap and ignores it', async () => {
    const source = `${HEADERS}static char pool[4096], *top;
      int af_init(void *base, size_t size) { top = pool; return 0; }
      void *af_malloc(size_t size) { return getenv("FAULT") ? (void *)64 : (top += 32); }`;
    const options = { violation: { kind: 'out-of-bounds', message: '' }, known: { heapSource: 'bounded' } };
    expectFailThenPass(await exportFor('c', 'a.c', source, options), 'out-of-bounds');
  });

  test("a malloc lab's mm.c", async () => {
    const source = `${HEADERS}#include "mm.h"\n#include "memlib.h"
      bool mm_init(void) { return mem_heapsize() == 0; }
      void *mm_malloc(size_t size) { char *p = mem_sbrk(${STEP}); return p; }
      void mm_free(void *ptr) {}`;
    const violation = { kind: 'out-of-bounds', message: 'a ends past the break' };
    expectFailThenPass(await exportFor('c', 'mm.c', source, { violation }), 'out-of-bounds');
  });

  test('malloc and free over sbrk, which leak', async () => {
    const source = `${HEADERS}static void *list;
      void *malloc(size_t size) { void *p = list; if (!p) return sbrk(4096); list = *(void **)p; return p; }
      void free(void *p) { if (p && !getenv("FAULT")) *(void **)p = list, list = p; }`;
    const violation = {
      kind: 'leak',
      message: 'it grew',
      probe: { type: 'cycle', cycles: 2048, grown: 2 ** 24 },
    };
    expectFailThenPass(await exportFor('c', 'tutorial.c', source, { violation }), 'leak');
  });
});

describeWith(['cc', 'rustc'], 'the commands in a C reproducer build it with', () => {
  test('Rust', async () => {
    const source = `static mut TOP: usize = 0;
      #[no_mangle] pub unsafe extern "C" fn af_init(base: usize, _: usize) -> i32 { TOP = base; 0 }
      #[no_mangle] pub unsafe extern "C" fn af_malloc(_: usize) -> usize {
        TOP += if std::env::var_os("FAULT").is_some() { 16 } else { 32 }; TOP }
      #[no_mangle] pub extern "C" fn af_free(_: usize) {}`;
    expectFailThenPass(await exportFor('c', 'bump.rs', source));
  });
});

/** The module is mended by changing some of its bytes. */
function expectWasmFailThenPass(cwd, file, kind, [broken, mended]) {
  buildSync({ entryPoints: [join(cwd, 'repro.ts')], outfile: join(cwd, 'repro.mjs') });
  const run = () => spawnSync(process.execPath, ['repro.mjs'], { cwd, encoding: 'utf8' });
  expect(run()).toMatchObject({ status: 1, stderr: expect.stringContaining(`Error: ${kind}: `) });
  writeFileSync(join(cwd, file), readFileSync(join(cwd, file), 'latin1').replace(broken, mended), 'latin1');
  expect(run()).toMatchObject({ status: 0, stdout: 'ok: every check passed\n' });
}

describeWith(['clang', 'wasm-ld'], 'a TypeScript reproducer', () => {
  test.each(['stats', 'walk'])('checks the %s of WebAssembly', async (kind) => {
    const source = `static char *start; static unsigned count; volatile char lost[] = "lost\\1";
      int af_init(char *base, unsigned size) { start = base; return 0; }
      void *af_malloc(unsigned size) { return start + 32 * count++; }
      void af_stats(unsigned *figures) { figures[0] = count - (count && lost[4]); }
      void af_walk(void (*visit)(void *, unsigned, int)) { for (unsigned i = lost[4]; i < count; i++) visit(start + 32 * i, 32, 0); }`;
    const flags = ['--target=wasm32', '-nostdlib', '-Wl,--no-entry,--export-all,--export-table'];
    const prepare = (cwd) => execFileSync('clang', [...flags, 'a.c', '-o', 'a.wasm'], { cwd }) && 'a.wasm';
    const options = { prepare, violation: { kind, message: '' }, known: { methods: ['stats', 'walk'] } };
    const { cwd } = await exportFor('ts', 'a.c', source, options);
    expectWasmFailThenPass(cwd, 'a.wasm', kind, ['lost\x01', 'lost\x00']);
  });

  test('loads WebAssembly, adds a region and follows a move', async () => {
    const source = `static char *top; volatile char step[] = "step\\20";
      int af_init(char *base, unsigned size) { top = base; return 0; }
      void *af_malloc(unsigned size) { return top += step[4]; }
      void af_free(void *ptr) {}
      int af_add_heap_region(char *base, unsigned size) { top = base; return 0; }
      __attribute__((import_module("env"), import_name("af_moved"))) void af_moved(void *, void *);
      void af_compact_heap(void) { af_moved(top, top + 256); top += 256; }`;
    const ops = [op('addHeapRegion', 0, 4096, 2 ** 20), given.ops[0], op('compactHeap'), given.ops[1]];
    const flags = ['--target=wasm32', '-nostdlib', '-Wl,--no-entry,--export-all,--import-memory'];
    const prepare = (cwd) =>
      execFileSync('clang', [...flags, 'a.c', '-o', 'a#1.wasm'], { cwd }) && 'a#1.wasm';
    const { cwd } = await exportFor('ts', 'a.c', source, { prepare, ops });
    expectWasmFailThenPass(cwd, 'a#1.wasm', 'overlap', ['step\x10', 'step\x20']);
  });
});

test('a TypeScript reproducer supplies the tags and tables that WebAssembly imports', async () => {
  const [table, tag] = [
    [1, EXTERNREF, 1, 3, 3],
    [4, 0, 0],
  ];
  // malloc gives 1024 + the table's size - 2, which is odd.
  const address = [...i32(1024), 0xfc, 16, 0, 0x6a, ...i32(2), 0x6b];
  const module = moduleOf(
    { malloc: { params: [I32], results: [I32], code: address } },
    { imports: [table, tag] },
  );
  const options = { violation: { kind: 'misaligned', message: '' }, known: { methods: [] } };
  const { cwd } = await exportFor('ts', 'a.wasm', module, options);
  expectWasmFailThenPass(cwd, 'a.wasm', 'misaligned', ['\x41\x02\x6b', '\x41\x03\x6b']);
});

test('a native target cannot be exported as TypeScript', async () => {
  await expect(exportFor('ts', 'a.c', '')).rejects.toThrow('Use --as c.');
});
