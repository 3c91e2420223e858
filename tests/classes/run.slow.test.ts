import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { packagePath } from '../../src/package-path.js';
import { cli, describeWith, folderWith } from '../support.js';
import { fixture, SHAPES } from './support.js';

const BRIEFLY = ['--seed', '1', '--runs', '40'];

function expectPass(args: string[], CXX: string) {
  const { status, stdout, stderr } = cli(['run', ...args, ...BRIEFLY], { env: { CXX } });
  expect(status, stdout + stderr).toBe(0);
  expect(stdout).toMatch(/^PASS/m);
  return stdout;
}

// The compilers take the shapes in turn. The second also shows that the glue needs neither exceptions nor RTTI.
for (const [turn, [compiler, flags]] of [
  ['g++', ''],
  ['clang++', '-fno-exceptions -fno-rtti'],
].entries()) {
  describeWith([compiler], `correct classes, built with ${compiler}`, () => {
    it.each(Object.entries(SHAPES).filter((_, i) => i % 2 === turn))('%s passes', (type, calls) => {
      const printed = expectPass([fixture('shapes.hpp'), '--type', type, `--cflags=${flags}`], compiler);
      expect(printed).toContain(`Testing shapes::${type}${calls}`);
    });

    it('gives a memory resource back the size and alignment of each block', () => {
      expect(expectPass([fixture('resource.hpp')], compiler)).toContain('deallocate(ptr, size, align)');
    });

    it("finds a header's source, and puts up with Microsoft's dialect", () => {
      expect(expectPass([fixture('split/include/engine/Chatty.h')], compiler)).toContain('Chatty.cpp');
    });
  });
}

describeWith(['c++'], 'choosing a class', () => {
  it('lists the candidates, but no abstract base', () => {
    const { status, stderr } = cli(['run', fixture('shapes.hpp')]);
    expect(status).toBe(2);
    expect(stderr).toContain("--type 'shapes::Fixed<64, 256>'");
    expect(stderr).not.toContain('Interface');
  });

  it("takes a constructor's arguments", () => {
    const type = 'Adaptor<int>(*new shapes::Linear(size, base))';
    expect(expectPass([fixture('shapes.hpp'), '--type', type], 'c++')).toContain('elements of 4 bytes');
  });

  it('is not put off by a template that rejects our arguments', () => {
    const cwd = folderWith({
      'two.hpp': `#include <cstdlib>
        template <class T> struct Picky { static_assert(sizeof(T) == 1); T *allocate(size_t); };
        struct Plain { void *allocate(size_t n) { return malloc(n); } void deallocate(void *p) { free(p); } };`,
    });
    const { status, stdout } = cli(['run', 'two.hpp', ...BRIEFLY], { cwd });
    expect(status).toBe(0);
    expect(stdout).toContain('Not tested: Picky<allocfuzz::Object>');
  });
});

describeWith(['c++'], 'what a class is built with', () => {
  it.each(['4', '32'])('--align %s is what plain blocks are asked for and freed with', (align) => {
    const cwd = folderWith({
      'Strict.hpp': `#include <cassert>
        #include <cstdlib>
        struct Strict {
          void *allocate(size_t size, size_t align) {
            assert(align >= 8);
            char *block = size > 1 << 20 ? nullptr : (char *)aligned_alloc(align, align + size + 1);
            return block ? *(size_t *)(block + align - 8) = align, block + align : nullptr;
          }
          void deallocate(void *ptr, size_t size, size_t align) {
            assert(((size_t *)ptr)[-1] == align);
            free((char *)ptr - align);
          }
        };`,
    });
    const { status, stdout } = cli(['run', 'Strict.hpp', '--align', align, ...BRIEFLY], { cwd });
    expect(status, stdout).toBe(0);
  });

  const LATER = {
    'Later.hpp':
      '#include <cstddef>\nstruct Later { void *allocate(size_t size); void deallocate(void *ptr); };',
    'Later.cpp': `#include "Later.hpp"
      #include <cstdlib>
      static_assert(__cplusplus > 202002L, "too old");
      void *Later::allocate(size_t size) { return malloc(size); }
      void Later::deallocate(void *ptr) { free(ptr); }`,
  };

  it("is the standard of its folder's build file, if that is later than C++20", () => {
    const cwd = folderWith({ ...LATER, 'CMakeLists.txt': 'set(CMAKE_CXX_STANDARD 23)' });
    expect(cli(['run', '.', ...BRIEFLY], { cwd }).stdout).toMatch(/^PASS/);
  });

  it('shows why the file with its members does not compile', () => {
    const cwd = folderWith({ ...LATER, 'CMakeLists.txt': '# set(CMAKE_CXX_STANDARD 23)' });
    expect(cli(['run', '.', ...BRIEFLY], { cwd }).stderr).toMatch(/Later.cpp does not compile.*too old/s);
  });
});

describeWith(['c++'], 'broken classes', () => {
  it.each([
    [
      'overlap|out-of-bounds|crash',
      `template <class T> struct Forgetful {
        using value_type = T;
        T *allocate(size_t n) { return (T *)malloc(n > 1 ? n : sizeof(T)); }
        void deallocate(T *p, size_t) { free(p); }
      };`,
    ],
    [
      'misaligned',
      `struct Offsets {
        Offsets(char *buffer, size_t size) : buffer(buffer), size(size) {}
        void *Allocate(uint32_t bytes, uint8_t align) {
          size_t at = (used + align - 1) / align * align;
          return bytes == 0 || at + bytes > size ? nullptr : (used = at + bytes, buffer + at);
        }
        char *buffer; size_t size, used = 0;
      };`,
    ],
  ])('reports %s through the glue', (kind, text) => {
    const { status, stdout } = cli(['run', 'broken.hpp', '--seed', '1', '--runs', '300'], {
      cwd: folderWith({ 'broken.hpp': text }),
    });
    expect(status).toBe(1);
    expect(stdout).toMatch(new RegExp(`^FAIL broken: (${kind})`, 'm'));
  });
});

describeWith(['c++', 'patch'], 'docs/cpp-classes.md', () => {
  const page = readFileSync(packagePath('docs/cpp-classes.md'), 'utf8');
  const example = (name: string) => page.split(`<!-- example: ${name} -->\n`)[1].split(/^```.*\n/m)[1];

  it('finds the fault, and passes once it is mended', () => {
    const cwd = folderWith({ 'FreeList.hpp': readFileSync(packagePath('examples/cpp/FreeList.hpp')) });
    const run = (name: string) =>
      example(name)
        .trim()
        .split('\n')
        .map((line) => cli(line.split(' ').slice(1), { cwd }));
    const [found] = run('class-run');
    expect(found.status).toBe(1);
    expect(found.stdout).toContain(example('class-failure').split('\n').slice(0, 8).join('\n'));
    execFileSync('patch', { cwd, input: example('class-mend') });
    expect(run('class-replay').map(({ status }) => status)).toEqual([0, 0]);
  });
});
