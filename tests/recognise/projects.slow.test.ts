import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { splitWords } from '../../src/targets/native/words.js';
import { cli, describeWith, folderWith } from '../support.js';

const QUICK = ['--runs', '30', '--seed', '1'];
const run = (cwd, ...args) => cli(['run', ...args, ...QUICK], { cwd });
const sh = (cwd, script) => execFileSync('sh', ['-ec', script], { cwd });
const PROGRAM = 'int helper(void) { return 0; }\nint main(void) { return 0; }\n';

/** A correct allocator over libc's, under these names. */
const pair = (take, give) => `#include <stdlib.h>
void *${take}(size_t n) { return malloc(n); }
void ${give}(void *p) { free(p); }
`;

/** Hands out a region in order. With SLIP, each block overlaps the next. */
const ZONE = {
  'zone/include/zone/zone.h': `#include <stddef.h>
typedef struct zone zone;
zone *zone_create(void *memory, size_t bytes);
void *zone_alloc(zone *z, unsigned n);
size_t rounded(size_t n);
`,
  'zone/src/zone.c': `#include "zone/zone.h"
struct zone { char *next, *end; };
int requests;
zone *zone_create(void *memory, size_t bytes) {
  zone *z = memory;
  z->next = (char *)(z + 1);
  z->end = (char *)memory + bytes;
  return z;
}
void *zone_alloc(zone *z, unsigned n) {
  char *block = z->next;
  if (!n || rounded(n) > (size_t)(z->end - block)) return NULL;
  z->next += rounded(n);
#ifdef SLIP
  z->next -= 8;
#endif
  return block;
}
`,
  'zone/src/round.c':
    '#include <zone/zone.h>\nint requests;\nsize_t rounded(size_t n) { return (n + 7) / 8 * 8; }\n',
  'zone/src/windows.c': '#include <windows.h>\n',
  'zone/main.c': PROGRAM,
  'zone/tests/fake.c': pair('fake_alloc', 'fake_free'),
};

/** Runs the command that `init` printed. */
function runPrinted(cwd, { stdout }) {
  return run(cwd, ...splitWords(/npx allocfuzz run (.*)/.exec(stdout)[1]));
}

/** Exports the one saved case, and follows the commands at the top of the reproducer. */
function reproduce(cwd, name) {
  const saved = readdirSync(join(cwd, 'corpus', name)).find((file) => file.endsWith('.json'));
  cli(['export', `corpus/${name}/${saved}`, '--as', 'c', '-o', 'out/repro.c'], { cwd });
  const [, commands] = /folder:\n((?:\/\/ {3}.*\n)+)/.exec(readFileSync(join(cwd, 'out/repro.c'), 'utf8'));
  return () =>
    spawnSync('sh', ['-ec', commands.replace(/^\/\//gm, '')], { cwd: join(cwd, 'out'), encoding: 'utf8' });
}

describeWith(['cc', 'c++', 'ar'], 'a project as it is', () => {
  it('is built from the files that its allocator needs, and init writes the same glue once', () => {
    const cwd = folderWith(ZONE);
    const { status, stdout } = run(cwd, 'zone');
    expect(stdout).toContain('Recognised in src/zone.c: zone_create(base, size), zone_alloc(heap, size).');
    expect(stdout).toContain('Built with src/round.c.');
    expect(status).toBe(0);

    const init = () => cli(['init', 'my glue', '--from', 'zone'], { cwd });
    expect(runPrinted(cwd, init()).status).toBe(0);
    writeFileSync(join(cwd, 'my glue/glue.c'), 'edited');
    expect(init().stderr).toContain('is taken');
    expect(readFileSync(join(cwd, 'my glue/glue.c'), 'utf8')).toBe('edited');
  });

  it('takes harmless flags from compile_commands.json, in the run and in its reproducer', () => {
    const command = 'cc -DSLIP -std=c99 -I../include -MD -MF written.d -fplugin=absent.so -c';
    const entries = ['zone', 'round'].map((name) => ({ directory: '.', file: `../src/${name}.c`, command }));
    const cwd = folderWith({ ...ZONE, 'zone/build/compile_commands.json': JSON.stringify(entries) });
    expect(run(cwd, 'zone', '--bail').stdout).toMatch(
      /FAIL zone: overlap[\s\S]*Flags are from build\/compile_commands/,
    );
    expect([cwd, join(cwd, 'zone/build')].some((folder) => existsSync(join(folder, 'written.d')))).toBe(
      false,
    );

    const build = reproduce(cwd, 'zone');
    expect(build()).toMatchObject({ status: 1, stderr: expect.stringContaining('overlap') });
    writeFileSync(join(cwd, 'zone/src/zone.c'), ZONE['zone/src/zone.c'].replace('-= 8', '-= 0'));
    expect(build().status).toBe(0);

    writeFileSync(join(cwd, 'zone/build/compile_commands.json'), '[{');
    expect(run(cwd, 'zone').stderr).toMatch(/compile_commands\.json:1:3 is not valid JSON/);
  });

  it('lists several allocators, each with words that choose it', () => {
    const cwd = folderWith({
      'p/a.c': pair('a_malloc', 'a_free'),
      'p/b.c': pair('balloc', 'bfree'),
      'p/old b.c': pair('balloc', 'bfree'),
    });
    const { status, stderr } = run(cwd, 'p');
    const choices = [...stderr.matchAll(/^ {2}\w+ in (.*): (?:add )?(.*)/gm)];
    expect([status, choices.length]).toEqual([2, 3]);
    for (const [, file, words] of choices)
      expect(run(cwd, 'p', ...splitWords(words)).stdout).toMatch(
        new RegExp(`^PASS[^]*Recognised in ${file}`),
      );
  });

  it('finds a free in a file of its own, and a class in its folder', () => {
    const cwd = folderWith({
      'p/take.c': '#include <stdlib.h>\nvoid *mm_malloc(size_t n) { return malloc(n); }',
      'p/give.c': '#include <stdlib.h>\nvoid mm_free(void *p) { free(p); }',
      'q/include/Heap.h':
        '#include <cstddef>\nclass Heap { public: void *Allocate(std::size_t size); void Free(void *p); };',
      'q/src/body.cpp':
        '#include <cstdlib>\n#include "Heap.h"\nvoid *Heap::Allocate(std::size_t size) { return malloc(size); }\nvoid Heap::Free(void *p) { free(p); }',
      'q/src/window.cpp': '#include <windows.h>',
      'q/main.cpp': PROGRAM,
    });
    expect(run(cwd, 'p').stdout).toMatch(/^PASS[\s\S]*mm_malloc, mm_free/);
    expect(run(cwd, 'q').stdout).toMatch(/^PASS[\s\S]*Heap/);
    expect(runPrinted(cwd, cli(['init', '--from', 'q'], { cwd })).status).toBe(0);
  });

  it('asks for what it cannot know, with a command that writes a draft', () => {
    const cwd = folderWith({ 'a.c': `${pair('a_alloc', 'a_free')}void a_init(int policy) {}` });
    const { stderr } = run(cwd, 'a.c');
    expect(stderr).toContain('what to pass to a_init as policy');
    const written = cli(splitWords(/npx allocfuzz (.*)/.exec(stderr)[1]), { cwd });
    expect(runPrinted(cwd, written).stderr).toContain('Decide what to pass');
    writeFileSync(join(cwd, 'glue.c'), readFileSync(join(cwd, 'glue.c'), 'utf8').replace(/#error.*/, ''));
    expect(runPrinted(cwd, written).status).toBe(0);
  });

  it('may be a single header, or lie among several programs', () => {
    const cwd = folderWith({
      'one.h': `#ifdef ONE_IMPLEMENTATION\n#ifdef TRACED\nvoid *one_alloc(long n, char *file, int line) {}\n#else\n${pair('one_alloc', 'one_release')}#endif\n#endif\n`,
      'a.c': pair('af_malloc', 'af_free'),
      'b.c': PROGRAM,
      'c.c': PROGRAM,
    });
    expect(run(cwd, 'one.h').stdout).toMatch(/^PASS[\s\S]*with ONE_IMPLEMENTATION: one_alloc/);
    expect(run(cwd, 'a.c', 'b.c', 'c.c').stdout).toMatch(/^PASS[\s\S]*Left out b\.c, c\.c/);
  });

  it('may be an archive, an object or a library that forbids dlopen', () => {
    const cwd = folderWith({
      'a.c': `${pair('af_malloc', 'af_free')}char pool[9]; char *where(void) { return pool; }`,
      'lib/t.c': pair('t_alloc', 't_free'),
      'lib/t.h': 'void *t_alloc(size_t n); void t_free(void *p);',
      'main.c': PROGRAM,
      'junk.o': 'text',
    });
    sh(
      cwd,
      'cc -c a.c main.c lib/t.c; ar rcs liba.a a.o main.o; ar rcs lib/libt.a t.o; cc -c -fno-pic a.c -o fixed.o',
    );
    sh(cwd, 'cc -shared -fPIC -Wl,-z,nodlopen a.c -o a.so');
    for (const target of ['liba.a', 'a.o', 'lib/libt.a', 'a.so'])
      expect(run(cwd, target).stdout, target).toMatch(/^PASS/);
    expect(run(cwd, 't.o').stderr).toContain('name the header that declares it');
    expect(run(cwd, 'fixed.o').stderr).toContain('again with -fPIC');
    expect(run(cwd, 'junk.o').stderr).toContain('not an object file');
  });

  it("keeps a lab's memlib only if ours lacks something that is used", () => {
    const lab = (grow) => `#include <stddef.h>
void *${grow}(int);
int mm_init(void) { return 0; }
void *mm_malloc(size_t n) { void *p = n && n < 9999 ? ${grow}((n + 7) & ~7) : (void *)-1; return p == (void *)-1 ? NULL : p; }`;
    const memlib = `static _Alignas(8) char heap[65536], *top;
void mem_init(void) { top = heap; }
void *mem_more(int n) { return n > heap + sizeof heap - top ? (void *)-1 : (top += n) - n; }
void *mem_sbrk(int n) { __builtin_trap(); }`;
    const cwd = folderWith({ 'own.c': lab('mem_more'), 'ours.c': lab('mem_sbrk'), 'memlib.c': memlib });
    expect(run(cwd, 'own.c', 'memlib.c').stdout).toMatch(/^PASS[\s\S]*own memlib\.c is used/);
    expect(run(cwd, 'ours.c', 'memlib.c').stdout).toMatch(/^PASS[\s\S]*Recognised a malloc lab/);
  });

  it('builds a reproducer of files that share a common symbol', () => {
    const cwd = folderWith({
      'a.c':
        'int shared; _Alignas(8) char only[64]; void *af_malloc(unsigned long n) { return n && n < 64 ? only : 0; }',
      'b.c': 'int shared; void af_free(void *p) {}',
    });
    run(cwd, 'a.c', 'b.c', '--bail');
    expect(reproduce(cwd, 'a')().stderr).toContain('overlap');
  });

  it('names a missing C++ function as its author would, and an empty folder as one', () => {
    const cwd = folderWith({
      'a.cpp':
        'namespace os { void *pages(long); }\nvoid *af_malloc(unsigned long n) { return os::pages(n); }',
      'empty/notes.txt': '',
    });
    expect(run(cwd, 'a.cpp').stderr).toContain('uses os::pages,');
    expect(run(cwd, 'empty').stderr).toContain('holds no C or C++ files');
  });
});

describeWith(['cc'], 'starting an allocator', () => {
  it('makes the allocator that a start returns the current one', () => {
    const cwd = folderWith({
      'current.c': `#include <stdlib.h>
        typedef struct { char *next, *end; } Heap;
        static Heap *current;
        Heap *create_heap(void *base, size_t size) {
          Heap *heap = base;
          *heap = (Heap){(char *)(heap + 1), (char *)base + size};
          return heap;
        }
        void set_heap(Heap *heap) { current = heap; }
        void *heap_alloc(size_t n) {
          if (!n || n > (current->end - current->next) / 8 * 8) return NULL;
          return (current->next += (n + 7) / 8 * 8) - (n + 7) / 8 * 8;
        }`,
    });
    expect(run(cwd, 'current.c').stdout).toMatch(/^PASS.*set_heap\(made\)/s);
  });

  it("gives NULL to an mm_init that takes its driver's records", () => {
    const cwd = folderWith({
      'mm.c': `#include <assert.h>
        #include <stddef.h>
        #include "memlib.h"
        int mm_init(void **records) { assert(!records); return 0; }
        void *mm_malloc(size_t n) {
          void *block = n && n < 4096 ? mem_sbrk((n + 7) / 8 * 8) : NULL;
          return block == (void *)-1 ? NULL : block;
        }`,
    });
    expect(run(cwd, 'mm.c').stdout).toMatch(/^PASS/);
  });
});
