import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { sortFlags } from '../../src/targets/native/cargo/flags.js';
import { candidatesIn, fillingsOf, namedBy } from '../../src/targets/native/cargo/glue/candidates.js';
import { waysFor } from '../../src/targets/native/cargo/glue/ways.js';
import { Overlay } from '../../src/targets/native/cargo/overlay.js';
import { itemsOf } from '../../src/targets/native/cargo/source/items.js';
import { folderWith, scratchDir } from '../support.js';

const itemsFrom = (files, configuration?) => itemsOf(join(folderWith(files), 'lib.rs'), configuration);
const impl = (type: string, body = '') => `unsafe impl GlobalAlloc for ${type} { ${body} }`;
const found = (...args: [object, Set<string>?]) =>
  candidatesIn(itemsFrom(...args)).map(({ module, type }) => `${module.path}::${type}`);

describe('the candidates in a crate', () => {
  it('are found in every kind of module', () => {
    const files = {
      'lib.rs': `mod a; pub(crate) mod b { mod c; ${impl('B')} } #[path = "x/y.rs"] mod d; mod absent;`,
      'a.rs': 'mod e;',
      'a/e/mod.rs': impl('E'),
      'b/c.rs': impl('Locked<C>'),
      'x/y.rs': `#[path = "y.rs"] mod again; ${impl('D')}`,
    };
    expect(found(files)).toEqual(['crate::a::e::E', 'crate::b::c::Locked<C>', 'crate::b::B', 'crate::d::D']);
  });

  it('are not found in comments, strings or tests', () => {
    const text = `/* /* */ ${impl('A')} */ // ${impl('B')}
      const S: &'static str = r#"" ${impl('C')}"#; const Q: char = '{';
      #[cfg(test)] mod tests { ${impl('D')} } ${impl('Real')}`;
    expect(found({ 'lib.rs': text })).toEqual(['crate::Real']);
  });

  it('follow the configuration, and know the features that they need', () => {
    const files = {
      'lib.rs': `#[cfg(all(unix, feature = "x"))] ${impl('X')}
        cfg_if! { if #[cfg(windows)] { ${impl('W')} } else if #[cfg(unix)] { ${impl('U')} } else { ${impl('O')} } }`,
    };
    expect(found(files, new Set(['unix']))).toEqual(['crate::U']);
    expect(found(files, new Set(['unix', 'feature="x"']))).toEqual(['crate::X', 'crate::U']);
    expect(candidatesIn(itemsFrom(files))[0].features).toEqual(['x']);
  });

  it('answer to the name of a static, a type, a wrapped type or a path', () => {
    const all = candidatesIn(
      itemsFrom({
        'lib.rs': `#[cfg_attr(not(test), global_allocator)] static HEAP: Locked<List> = Locked::new(List::new());
          mod a { ${impl('Locked<Bump>')} } mod b { ${impl('Locked<Bump>')} }
          unsafe impl<const N: usize> GlobalAlloc for Buddy<N> {}`,
      }),
    );
    const named = (type: string) => namedBy(type, all).map((each) => `${each.module.path} ${each.type}`);
    expect(named('HEAP')).toEqual(['crate Locked<List>']);
    expect(named('Bump')).toHaveLength(2);
    expect(named('b::Locked< Bump >')).toEqual(['crate::b Locked<Bump>']);
    expect(named('Buddy<12>')).toEqual(['crate Buddy<12>']);
    expect(fillingsOf(all[3], ['Buddy<N> Buddy<4>', 'Buddy::<32>::new()', 'x: Buddy<32> = y'])).toEqual([
      'Buddy',
      'Buddy<32>',
      'Buddy<4>',
    ]);
  });
});

describe('an init', () => {
  const firstInit = (methods: string, alloc = '') => {
    const items = itemsFrom({
      'lib.rs': `struct A; impl A { ${methods} } ${impl('A', `fn alloc(&self) { ${alloc} }`)}`,
    });
    return waysFor(candidatesIn(items)[0], items, items).inits[0]?.shown;
  };

  it.each([
    ['heap_start: usize, heap_size: usize', 'init(base, size)'],
    ['heap_start: usize, heap_end: usize', 'init(base, base + size)'],
    ['len: usize, at: *mut u8', 'init(size, base)'],
    ["memory: &'static mut [MaybeUninit<u8>]", 'init(heap)'],
    ['block_size: usize, count: usize', undefined],
  ])('with (%s) is called as %s', (parameters, call) => {
    expect(firstInit(`fn init(&self, ${parameters}) {}`)).toBe(call);
  });

  it('is left to an allocator that calls it by itself', () => {
    const methods = 'fn init(&self, base: usize, size: usize) {} fn ready(&self) { self.init(pool(), 64) }';
    expect(firstInit(methods, 'self.ready()')).toBeUndefined();
  });
});

it('sorts --cflags between cargo and rustc', () => {
  expect(
    sortFlags(['--features=a,b', '-p', 'heap', '--cfg', 'x', '--no-default-features', '--bin', 'os']),
  ).toEqual({
    package: 'heap',
    target: ['--bin', 'os'],
    cargo: ['--features', 'a,b', '--no-default-features'],
    rustc: ['--cfg', 'x'],
  });
});

it('changes a file in an overlay only, even through a link', () => {
  const folder = folderWith({ 'real/a.rs': 'one two', 'real/b.rs': 'same' });
  symlinkSync(join(folder, 'real'), join(folder, 'link'));
  const overlay = new Overlay(join(scratchDir(), 'overlay'));
  const [a, b] = ['a.rs', 'b.rs'].map((name) => join(folder, 'link', name));
  overlay.edit([
    { file: a, start: 0, end: 3, text: '1' },
    { file: a, start: 4, end: 7, text: '2' },
  ]);
  const texts = [overlay.pathOf(a), overlay.pathOf(b), a].map((file) => readFileSync(file, 'utf8'));
  expect(texts).toEqual(['1 2', 'same', 'one two']);
});
