import { describe, expect, it } from 'vitest';
import { blanksOf, interfaceOf } from '../../src/targets/recognise/functions/interface.js';
import { adapters, callsOf, describeCall } from '../../src/targets/recognise/functions/write-glue.js';
import { outlineOf } from '../../src/targets/recognise/outline.js';
import { harmlessFlags } from '../../src/targets/recognise/project/compile-commands.js';

function shapeOf(code: string) {
  const { functions, typedefs } = outlineOf(code);
  return functions.map((each) => interfaceOf(each, functions, typedefs)).find(Boolean);
}

const callsIn = (code: string) => callsOf(shapeOf(code)).map(describeCall).join(' ');

describe('an outline', () => {
  it('takes extern inline for public, and a set-up that only some builds do lazily for the caller to do', () => {
    const allocator = (lazily) => `
      extern inline int x_initialize(void) { return 0; }
      extern inline void *x_malloc(size_t size) {
      ${lazily}
        return 0;
      }
      extern inline void x_free(void *ptr) {}`;
    expect(callsIn(allocator('#if PRELOAD\n x_initialize();\n#endif'))).toContain('x_initialize()');
    expect(callsIn(allocator('x_initialize();'))).toBe('x_malloc(size) x_free(ptr)');
  });

  it('finds functions past macros, attributes, strings, dead code and uneven branches', () => {
    const { functions } = outlineOf(`
      #if 0
      void *dead(int n) { it's
      #endif
      #define WRAP(x) { x
      extern "C" {
      API __attribute__((alloc_size(1))) void * CALL first(const size_t n) NONNULL(1);
      }
      #ifdef WIDE
      static int second(long a) {
      #else
      static int second(int a) {
      #endif
        return puts("}") + '}';
      }
      struct s { void *member(int n) { return 0; } } table[] = { { 1 } };
      namespace a { namespace b { char **third(unsigned int, struct s *, char text[]); } }
      void *s::method(int n) { return 0; }`);
    expect(functions.map(({ namespace, name, returns }) => `${returns} ${namespace}${name}`)).toEqual([
      'void* first',
      'int second',
      'char** a::b::third',
    ]);
    expect(functions[2].parameters.map(({ type }) => type)).toEqual(['unsigned int', 'struct s*', 'char*']);
  });
});

describe('recognising functions', () => {
  it.each([
    [
      'void *mymalloc(size_t, char *, int); void myfree(void *, char *, int);',
      'mymalloc(size, file, line) myfree(ptr, file, line)',
    ],
    [
      'void *tiny_alloc(int n); void tiny_release(void *p); void list_free(void *p); void tiny_reset(void);',
      'tiny_alloc(size) tiny_release(ptr) tiny_reset()',
    ],
    ['void *pvTaskMalloc(size_t xSize); void vTaskFree(void *pv);', 'pvTaskMalloc(size) vTaskFree(ptr)'],
    [
      'void *memalloc(size_t); void memfree(void *p, size_t n); void *memcalloc(size_t size, size_t count);',
      'memalloc(size) memfree(ptr, size) memcalloc(size, count)',
    ],
    [
      'void *k_alloc(size_t n); void k_free(void *); void heap_init(uintptr_t start, uintptr_t end); void init_lock(void);',
      'heap_init(base, end) k_alloc(size) k_free(ptr)',
    ],
    [
      'void *k_alloc(size_t n); void k_free(void *); void k_init(void); void k_add_region(size_t len, void *at);',
      'k_init() k_add_region(size, base) k_alloc(size) k_free(ptr)',
    ],
    [
      'typedef void *x_t; x_t x_create(void *mem, size_t bytes); void *x_malloc(x_t x, size_t n); void x_free(x_t x, void *p);',
      'x_create(base, size) x_malloc(heap, size) x_free(heap, ptr)',
    ],
    [
      'typedef struct { int n; } Z; int z_init(Z *z, char *buf, size_t len); void *z_alloc(size_t n, Z *z); void z_free(Z *z); void *z_realloc(Z *z, void *p, size_t old_n, size_t n);',
      'z_init(heap, base, size) z_alloc(size, heap) z_realloc(heap, ptr, old_size, size)',
    ],
    [
      'void q_init(void) {} void *q_alloc(size_t n) { q_init(); } void q_free(void *p) {}',
      'q_alloc(size) q_free(ptr)',
    ],
    ['void *get_mem(size_t n); void put_mem(void *p); void show(void *p);', 'get_mem(size) put_mem(ptr)'],
    ['void *s_alloc(size_t n); void s_free(void **p);', 's_alloc(size) s_free(&ptr)'],
    ['void *s_alloc(size_t n); void s_free(void *p, struct owner *o);', 's_alloc(size) s_free(ptr, ?)'],
    [
      'int c_new(C *c); int c_init(C *c, int fit, size_t size); void *c_alloc(C *c, size_t n);',
      'c_new(heap) c_init(heap, ?, size) c_alloc(heap, size)',
    ],
    [
      'P *p_init(size_t max_pool_size, size_t pool_size); void *p_alloc(P *p, size_t n);',
      'p_init(size, size) p_alloc(heap, size)',
    ],
    [
      'P *p_init(size_t pool_size, size_t header_size); void *p_alloc(P *p, size_t n);',
      'p_init(size, ?) p_alloc(heap, size)',
    ],
    [
      'H *create_heap(size_t size); void set_root(H *h); void use_heap(H *h); void *heap_alloc(size_t n);',
      'create_heap(size) use_heap(made) heap_alloc(size)',
    ],
    ['void *b_alloc(size_t n); void b_free(void *p, int order);', 'b_alloc(size) b_free(ptr, ?)'],
    [
      'static void add_pool(void *p, int size) {} void *g_alloc(size_t n) { add_pool(0, n); }',
      'g_alloc(size)',
    ],
  ])('reads %s', (code, calls) => {
    expect(callsIn(code)).toBe(calls);
  });

  it('takes nothing for an allocator that only has the name of one', () => {
    expect(
      shapeOf(
        'struct node *alloc_node(int n); void *my_realloc(void *p, size_t n); int alloc_count(int n); void *get_item(int n);',
      ),
    ).toBeUndefined();
  });

  it('leaves to the user what it cannot know', () => {
    const pair = 'void *p_alloc(size_t n); void p_free(void *p);';
    expect(blanksOf(shapeOf(`${pair} void p_init(void *base, size_t size, int slots);`))).toEqual([
      'what to pass to p_init as slots',
    ]);
    expect(blanksOf(shapeOf(`${pair} void p_init(size_t block_size);`))).toEqual([
      'what to pass to p_init as block_size',
    ]);
    expect(blanksOf(shapeOf(`${pair} void p_init(void); void p_setup(void);`))).toEqual([
      'whether p_init or p_setup starts it',
    ]);
  });

  it('refuses only the sizes that a parameter cannot hold', () => {
    expect(adapters(shapeOf('void *a_alloc(uint16_t n);'), false)).toContain(
      'if (!AF_FITS(uint16_t, size)) return NULL;',
    );
    expect(adapters(shapeOf('void *a_alloc(size_t n);'), false)).not.toContain('NULL');
  });
});

it('takes from a compile command only the flags that say what the code means', () => {
  const command =
    'cc -Iinc -isystem /sdk -D A=1 -UB -std=c11 -fplugin=p.so -wrapper w -B. @more -specs=s -MD -MF d -o -Dout -Xclang -DX -D @f -include-pch p -save-temps -Wl,-x -c a.c';
  expect(harmlessFlags(command.split(' '), '/p').flat().join(' ')).toBe(
    '-I /p/inc -isystem /sdk -DA=1 -UB -std=c11',
  );
});
