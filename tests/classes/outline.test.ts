import { expect, it } from 'vitest';
import { candidateNamed, candidatesIn } from '../../src/targets/recognise/cpp-class/candidates.js';
import { meaningOf } from '../../src/targets/recognise/cpp-class/names.js';
import { outlineOf } from '../../src/targets/recognise/cpp-class/outline.js';

const outline = outlineOf(
  new Map([
    [
      'a.hpp',
      `#define BRACE {
      // class Commented { public: void *allocate(size_t); };
      namespace a::b { inline namespace v1 {
      class Declared;
      template <class T, size_t N = (1 << 4)> class EXPORTED alignas(16) Pool final : public Base<T, int> {
        struct Node { void *allocate(size_t); };
      public:
        Pool(size_t count) noexcept : m{count}, n{0} { const char *s = "}"; }
        [[nodiscard]] T *allocate();
      };
      template <> class Pool<void> { public: void *allocate(); };
      } }
      namespace c { struct Pool { void *alloc(size_t); }; }
      class Hidden { void *allocate(size_t); };
      template <class Parent> struct Wrapper { void *allocate(size_t); };
      struct Node *make() { return 0; }`,
    ],
  ]),
);

it('finds the classes that allocate in public, and chooses template arguments', () => {
  expect(candidatesIn(['a.hpp'], outline).map(({ type, obstacle }) => [type, obstacle])).toEqual([
    ['a::b::v1::Pool<allocfuzz::Object>', undefined],
    ['c::Pool', undefined],
    ['Wrapper<Parent>', 'needs its template argument Parent: give it with --type'],
  ]);
});

it('reads template and constructor arguments from --type', () => {
  expect(candidateNamed('v1::Pool<std::pair<int, int>, 8>(size / 8, f(1, 2))', outline)).toMatchObject({
    type: 'a::b::v1::Pool<std::pair<int,int>, 8>',
    given: ['size/8', 'f(1,2)'],
  });
});

it('says what --type may name', () => {
  expect(() => candidateNamed('Pool', outline)).toThrow(
    'several classes. Choose from a::b::v1::Pool, c::Pool.',
  );
  expect(() => candidateNamed('Heap', outline)).toThrow(/no class of these files\. Choose from .*c::Pool/);
  expect(() => candidateNamed('c::Pool; int x', outline)).toThrow('no class');
});

it.each(
  Object.entries({
    total: ['totalSize', 'StackSizeBytes', 'buffer_len', 'numBytes'],
    unit: ['chunkSize', 'block_size', 'l_ObjectSize', 'sizeOfEachBlock', 'chunkSizeInBytes'],
    count: ['count', 'numBlocks', 'max_objects', 'blockCount', 'chunksPerBlock'],
    size: ['size', 'n', 'capacity', 'm_Size'],
    alignment: ['align', 'objectAlignment'],
    least: ['minBlockSize'],
    scaled: ['sizeInMB', 'max_order', 'log2Size'],
  }),
)('knows the names of a parameter that means %s', (meaning, names) => {
  expect(names.map(meaningOf)).toEqual(names.map(() => meaning));
});
