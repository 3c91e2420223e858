import { appendFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { packagePath } from '../../src/package-path.js';
import { glueCrate } from '../../src/targets/native/cargo/glue-crate.js';
import { cli, describeWith, folderWith } from '../support.js';
import { HEAP, load, placeOf, thrownBy } from './support.js';

const BUMP_FILE = packagePath('tests/fixtures/cargo/bump.rs');
const BUMP = readFileSync(BUMP_FILE, 'utf8');
const USES = 'use core::alloc::{GlobalAlloc, Layout};';
const OFFLINE = { '.cargo/config.toml': '[net]\noffline = true\n' };

const manifest = (name: string, rest = '', edition = 2021) =>
  `[package]\nname = "${name}"\nversion = "1.0.0"\nedition = "${edition}"\n${rest}\n`;

/** Implements GlobalAlloc for `type`, in which `bump` leads to a Bump. */
const allocates = (type: string, bump = 'self.0.lock()', generics = '') => `
  unsafe impl${generics} GlobalAlloc for ${type} {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 { ${bump}.take(layout) }
    unsafe fn dealloc(&self, block: *mut u8, _: Layout) { unsafe { ${bump}.scribble(block) } }
  }`;

const heap = (name = 'Heap') => `
  pub struct ${name}(Locked<Bump>);
  impl ${name} {
    pub const fn empty() -> Self { Self(Locked::new(Bump::new())) }
    pub fn init(&self, base: *mut u8, size: usize) { self.0.lock().cover(base as usize, size) }
  } ${allocates(name)}`;

const withBump = (code: string) => `mod bump; use crate::bump::*; ${USES} ${code}`;
const loneFile = (code: string) =>
  join(folderWith({ 'bump.rs': BUMP, 'lone.rs': withBump(code) }), 'lone.rs');
const crateWith = (code: string, files = {}) =>
  folderWith({
    ...OFFLINE,
    'Cargo.toml': manifest('heap'),
    'src/bump.rs': BUMP,
    'src/lib.rs': withBump(code),
    ...files,
  });

function expectToFillHeap(subject) {
  const { allocator } = subject.open(HEAP);
  expect([allocator.malloc(HEAP.size), allocator.malloc(1)]).toEqual([HEAP.base, 0]);
}

const contentsOf = (folder: string) =>
  readdirSync(folder, { recursive: true, withFileTypes: true }).map((entry) => {
    const path = join(entry.parentPath ?? entry.path, entry.name);
    return [path, entry.isFile() && readFileSync(path, 'utf8')];
  });

describeWith(['rustc'], 'a lone GlobalAlloc', () => {
  it.each([
    [
      'Heap, made by default(), started by 0.lock().init(base, base + size)',
      `struct Heap(Locked<Bump>); impl Default for Heap { fn default() -> Self { Heap(Locked::new(Bump::new())) } }
       impl Bump { fn init(&mut self, start: usize, end: usize) { self.cover(start, end - start) } } ${allocates('Heap')}`,
    ],
    [
      'Heap, made by over(heap)',
      `struct Heap(Locked<Bump>); type Result = (); ${allocates('Heap')}
       impl Heap { fn over(memory: &'static mut [u8]) -> Self {
         let mut bump = Bump::new(); bump.cover(memory.as_ptr() as usize, memory.len()); Heap(Locked::new(bump)) } }`,
    ],
    [
      'Locked<Bump>, made by new(Bump::new()), started by lock().init(base, size)',
      `mod api { pub trait Start { fn init(&mut self, bottom: core::ptr::NonNull<u8>, len: usize) -> Result<(), ()>; } }
       impl api::Start for Bump { fn init(&mut self, bottom: core::ptr::NonNull<u8>, len: usize) -> Result<(), ()> {
         Ok(self.cover(bottom.as_ptr() as usize, len)) } } ${allocates('Locked<Bump>', 'self.lock()')}`,
    ],
    [
      'Heap<32>, made by new(), started by init(base, size)',
      `/// Use it as Heap::<32>::new().
       struct Heap<const N: usize>(Locked<Bump>); ${allocates('Heap<N>', 'self.0.lock()', '<const N: usize>')}
       impl<const N: usize> Heap<N> { fn new() -> Self { Heap(Locked::new(Bump::new())) }
         fn init(&mut self, start: usize, size: usize) { self.0.lock().cover(start, size) } }`,
    ],
    [
      'Heap, started by init_heap(base, size)',
      `struct Heap; static STATE: Locked<Bump> = Locked::new(Bump::new()); ${allocates('Heap', 'STATE.lock()')}
       fn init_heap(start: usize, size: usize) { STATE.lock().cover(start, size) }`,
    ],
  ])('is recognised as %s', async (note, code) => {
    const subject = await load(loneFile(code));
    expect(subject.notes).toEqual([`Testing the GlobalAlloc ${note}.`]);
    expectToFillHeap(subject);
  });

  it('may hold a heap that is larger than the stack, and start it by itself', async () => {
    const subject = await load(
      loneFile(`struct Heap(Locked<Bump>, core::cell::UnsafeCell<[u64; 2 << 20]>); ${allocates('Heap')}
        impl Heap { const fn new() -> Self { Heap(Locked::new(Bump::new()), core::cell::UnsafeCell::new([0; 2 << 20])) }
          fn init(&self) { self.0.lock().cover(self.1.get() as usize, 16 << 20) } }`),
    );
    expect(subject.declarations.maxHeap).toBe(16 << 20);
  });

  const STRICT = `${USES} use std::alloc::System; pub struct Strict;
    unsafe impl GlobalAlloc for Strict {
      unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        assert!(layout.size() > 0 && (layout.size(), layout.align()) != (3, 2), "saw {:?}", (layout.size(), layout.align()));
        if layout.size() > 1 << 20 { return core::ptr::null_mut() }
        let block = System.alloc(Layout::from_size_align(layout.size() + 4096, 4096).unwrap()).add(4096);
        block.cast::<Layout>().sub(1).write(layout);
        block
      }
      unsafe fn dealloc(&self, block: *mut u8, layout: Layout) { assert_eq!(block.cast::<Layout>().sub(1).read(), layout) }
    }`;
  const example = readFileSync(packagePath('examples/rust/global_alloc.rs'), 'utf8');

  it.each([
    ['no glue', STRICT],
    ["the example's glue", example.replace(/static ALLOCATOR.*/, 'use size_classes::Strict as ALLOCATOR;')],
  ])('sees the very layouts that were asked for, with %s', async (_, root) => {
    const folder = folderWith({ 'root.rs': root, 'size_classes.rs': STRICT });
    const subject = await load(join(folder, 'root.rs'));
    const { allocator } = subject.open(HEAP);
    for (const align of [1, 2, 4, 4096]) {
      allocator.free(allocator.realloc(allocator.alignedAlloc(align, 5), 9, 5, align), 9, align);
    }
    allocator.free(allocator.calloc(2, 3), 6, 8);
    expect([allocator.malloc(0), allocator.calloc(0, 4), allocator.malloc(2n ** 63n - 1n)]).toEqual([
      0, 0, 0,
    ]);
    expect(thrownBy(() => allocator.alignedAlloc(2, 3)).message).toContain('saw (3, 2)');
  });

  it('is made anew on our heap if its static lies at a fixed address', async () => {
    const subject = await load(
      loneFile(`struct Heap(Locked<Bump>); ${allocates('Heap')}
        impl Heap { const fn new(start: usize, size: usize) -> Self {
          let mut bump = Bump::new(); bump.cover(start, size); Heap(Locked::new(bump)) } }
        #[global_allocator] static HEAP: Heap = Heap::new(0x2000_0000, 1024);`),
    );
    expectToFillHeap(subject);
  });

  it('must keep its alignment in realloc', async () => {
    const loses = `unsafe fn realloc(&self, _: *mut u8, _: Layout, size: usize) -> *mut u8 {
      self.alloc(Layout::from_size_align(size, 8).unwrap()) } unsafe fn dealloc`;
    const { allocator } = (await load(loneFile(heap().replace('unsafe fn dealloc', loses)))).open(HEAP);
    const { message } = thrownBy(() => allocator.realloc(allocator.alignedAlloc(64, 8), 16, 8, 64));
    expect(message).toContain("realloc did not keep the block's alignment of 64");
  });

  it('is chosen by --type among several', async () => {
    const file = loneFile(heap('First') + heap('Second'));
    await expect(load(file)).rejects.toThrow(/Choose one:\n {2}--type First\n {2}--type Second$/);
    await expect(load(file, { type: 'Third' })).rejects.toThrow(/no type Third[\s\S]*First, Second/);
    expect((await load(file, { type: 'Second' })).notes[0]).toContain('GlobalAlloc Second');
  });

  it('is not run without an init that it seems to need', async () => {
    const file = loneFile(heap().replace('size: usize)', 'size: usize, flags: u8)'));
    await expect(load(file)).rejects.toThrow(
      'seems to need Heap::init(base: *mut u8, size: usize, flags: u8)',
    );
  });
});

describeWith(['cargo', 'addr2line'], 'a crate', () => {
  it('for bare metal is tested through its dependency, with lines and feedback, and is left as it was', async () => {
    const folder = folderWith({
      '.cargo/config.toml': `[net]\noffline = true\n[build]\ntarget = "thumbv7m-none-eabi"\nrustflags = ["--cfg=board", "-Clink-arg=-Tlink.x"]\n[unstable]\nbuild-std = ["core"]`,
      'the parts/Cargo.toml': manifest('parts', '[lib]\npath = "bump.rs"'),
      'the parts/bump.rs': BUMP,
      'os/Cargo.toml': manifest(
        'os',
        '[dependencies]\nparts = { path = "../the parts" }\n[dev-dependencies]\nabsent = "1"',
        2024,
      ),
      'os/src/main.rs': `#![no_std] #![no_main] #![deny(warnings)] #[cfg(board)] mod memory;
        #[panic_handler] fn halt(_: &core::panic::PanicInfo) -> ! { loop {} }`,
      'os/src/memory.rs': `use parts::*; ${USES} ${heap()} #[global_allocator] static HEAP: Heap = Heap::empty(); // end`,
    });
    const before = contentsOf(folder);
    const subject = await load(join(folder, 'os'), {}, { feedback: true });
    expect(contentsOf(folder)).toEqual(before);
    expect(subject.notes[0]).toBe(
      'Testing the #[global_allocator] HEAP, a Heap, started by init(base, size).',
    );
    expectToFillHeap(subject);

    // The lock is held, so the text could not be formatted on this allocator.
    const compared = subject.feedback.comparisonsIn(() => {
      expect(thrownBy(() => subject.open(HEAP).allocator.malloc(4321)).message).toContain(
        `panicked: size 4321 is unlucky at ${placeOf(BUMP_FILE, 'panic')}`,
      );
    });
    expect(compared).toContain(4321);

    const watch = subject.watchByte(HEAP.base);
    const { allocator } = watch.open(HEAP);
    const block = allocator.malloc(8);
    watch.start();
    allocator.free(block, 8, 8);
    expect(watch.stop()()).toMatch(new RegExp(`^at ${placeOf(BUMP_FILE, 'store')} .*called from memory.rs`));
  });

  it('in a workspace is built with the vendored version that its lock file names', async () => {
    const vendored = (version: string, text: string) => ({
      [`vendor/${version}/Cargo.toml`]: manifest('parts').replace('1.0.0', version),
      [`vendor/${version}/src/lib.rs`]: text,
      [`vendor/${version}/.cargo-checksum.json`]: '{"files":{}}',
    });
    const source = 'registry+https://github.com/rust-lang/crates.io-index';
    const folder = folderWith({
      '.cargo/config.toml': '[source.crates-io]\nreplace-with = "v"\n[source.v]\ndirectory = "vendor"',
      ...vendored('1.0.0', BUMP),
      ...vendored('1.1.0', 'compile_error!("too new");'),
      'Cargo.lock': `version = 3\n[[package]]\nname = "parts"\nversion = "1.0.0"\nsource = "${source}"\n`,
      'Cargo.toml': '[workspace]\nmembers = ["crates/*"]\n[workspace.dependencies]\nparts = "1"',
      'crates/tool/Cargo.toml': manifest('tool', '[dependencies]\nabsent = "1"'),
      'crates/tool/src/main.rs': 'fn main() {}',
      'crates/heap/Cargo.toml': manifest('heap', '[dependencies]\nparts.workspace = true', 2015),
      'crates/heap/src/lib.rs': `#![no_std] extern crate parts; mod private { use parts::*; ${USES} ${heap()} }`,
    });
    const before = contentsOf(folder);
    expectToFillHeap(await load(join(folder, 'Cargo.toml')));
    expect(contentsOf(folder)).toEqual(before);
  });

  it('gets the features that its allocator is behind, and those in --cflags', async () => {
    const folder = crateWith(
      `#[cfg(feature = "global")] mod global { use super::*; ${heap()} } #[cfg(feature = "bad")] compile_error!("as asked");`,
      { 'Cargo.toml': manifest('heap', '[features]\nglobal = []\nbad = []') },
    );
    expect((await load(folder)).notes[1]).toContain('--features global');
    await expect(load(folder, { cflags: '--features bad' })).rejects.toThrow(`${folder}/src/lib.rs:`);
  });

  it('is tested through af_ functions of its own', async () => {
    const subject = await load(
      crateWith(`${heap()} static HEAP: Heap = Heap::empty();
        #[no_mangle] extern "C" fn af_init(base: *mut u8, size: usize) -> i32 { HEAP.init(base, size); 0 }
        #[no_mangle] unsafe extern "C" fn af_malloc(size: usize) -> *mut u8 { HEAP.alloc(Layout::array::<u8>(size).unwrap()) }`),
    );
    expect(subject.notes).toEqual([]);
    expectToFillHeap(subject);
  });

  it('without an allocator is refused', async () => {
    await expect(load(crateWith(''))).rejects.toThrow(
      'No GlobalAlloc, #[global_allocator] or af_malloc was found in heap',
    );
  });

  it('is built again only when an input changes', () => {
    const script = `fn main() { use std::io::Write; println!("cargo:rerun-if-changed=data.txt");
      std::fs::OpenOptions::new().append(true).open(std::env::var("BUILD_LOG").unwrap()).unwrap().write(b"x").unwrap(); }`;
    const folder = crateWith(heap().replace(/unsafe \{ .*scribble\(block\) \}/, ''), {
      'build.rs': script,
      'data.txt': '',
    });
    const log = join(folderWith({ log: '' }), 'log');
    const buildsAfter = (changed?: string) => {
      if (changed) appendFileSync(join(folder, changed), '\n');
      writeFileSync(log, '');
      const args = [
        'run',
        folder,
        '--runs=2',
        '--workers=1',
        '--reclaims=never',
        '--max-size=99',
        '--seed=1',
      ];
      expect(cli(args, { env: { BUILD_LOG: log } })).toMatchObject({ status: 0 });
      return readFileSync(log, 'utf8').length;
    };
    const changes = [undefined, undefined, 'src/bump.rs', 'data.txt', '.cargo/config.toml'];
    expect(changes.map(buildsAfter)).toEqual([1, 0, 1, 1, 1]);
  });

  const recipeFor = (folder: string) =>
    ({
      sources: [join(folder, 'Cargo.toml')],
      directory: folder,
      flags: [],
      sanitize: false,
      instrument: 'none',
    }) as const;

  it('has its glue written out as a crate', async () => {
    const folder = crateWith(`mod inner { use super::*; ${heap()} } pub use inner::Heap;`);
    for (const { name, text } of (await glueCrate(recipeFor(folder), join(folder, 'glue'))).files) {
      mkdirSync(dirname(join(folder, 'glue', name)), { recursive: true });
      writeFileSync(join(folder, 'glue', name), text);
    }
    expectToFillHeap(await load(join(folder, 'glue')));
  });

  it('is told how to take in the glue for a private allocator', async () => {
    const folder = crateWith(`${heap()} #[global_allocator] static HEAP: Heap = Heap::empty();`);
    const { message } = await glueCrate(recipeFor(folder), join(folder, 'glue')).catch((error) => error);
    const [, from, to, file, line] = /Copy (.*) to (.*), and .* in (.*):\n(.*)/.exec(message);
    writeFileSync(to, readFileSync(from));
    appendFileSync(file, line);
    const subject = await load(folder);
    expectToFillHeap(subject);
    expect(thrownBy(() => subject.open(HEAP).allocator.malloc(4321)).message).toContain('4321 is unlucky');
  });
});
