/*
 * A correct allocator in the manner of TLSF: each doubling of size is a row of 32 lists of holes, and two
 * levels of bitmaps say which lists have any. Only when no list is sure to fit is the request's own searched.
 */
enum { MIN_BLOCK = 32 };
#include "blocks.h"

enum { COLUMN_BITS = 5, COLUMNS = 1 << COLUMN_BITS, FIRST_ROW_BITS = COLUMN_BITS + 3, ROWS = 28 };

typedef struct Hole {
  Block block;
  struct Hole *next, *previous;
} Hole;

typedef struct {
  unsigned row, column;
} Place;

static Hole *lists[ROWS][COLUMNS];
static uint32_t row_map, column_maps[ROWS];

#ifndef first_sure_place
#define first_sure_place usual_first_sure_place
#endif
#ifndef take_from_own_list
#define take_from_own_list usual_take_from_own_list
#endif

static Place first_sure_place(size_t need);
static Block *take_from_own_list(size_t need);

/* How far apart the lists around this size are. */
static inline size_t step_at(size_t size) {
  return size >> FIRST_ROW_BITS ? (size_t)1 << (log2_of(size) - COLUMN_BITS) : 8;
}

static inline Place place_of(size_t size) {
  return (Place){size >> FIRST_ROW_BITS ? log2_of(size) - FIRST_ROW_BITS + 1 : 0, size / step_at(size) % COLUMNS};
}

/* The first list whose every hole has `need` bytes. */
static inline Place usual_first_sure_place(size_t need) { return place_of(need + step_at(need) - 1); }

static inline void set_first(Place place, Hole *hole) {
  lists[place.row][place.column] = hole;
  if (hole) {
    hole->previous = NULL;
    column_maps[place.row] |= 1u << place.column;
    row_map |= 1u << place.row;
  } else {
    column_maps[place.row] &= ~(1u << place.column);
    if (!column_maps[place.row]) row_map &= ~(1u << place.row);
  }
}

static void reset_index(void) {
  memset(lists, 0, sizeof lists);
  memset(column_maps, 0, sizeof column_maps);
  row_map = 0;
}

static void add_hole(Block *block) {
  Hole *hole = (Hole *)block;
  Place place = place_of(block->size);
  hole->next = lists[place.row][place.column];
  if (hole->next) hole->next->previous = hole;
  set_first(place, hole);
}

static void remove_hole(Block *block) {
  Hole *hole = (Hole *)block;
  if (hole->next) hole->next->previous = hole->previous;
  if (hole->previous) hole->previous->next = hole->next;
  else set_first(place_of(block->size), hole->next);
}

static inline Hole *first_fit_in(Place place, size_t need) {
  Hole *hole = lists[place.row][place.column];
  while (hole && hole->block.size < need) hole = hole->next;
  return hole;
}

static inline Block *usual_take_from_own_list(size_t need) {
  Hole *hole = first_fit_in(place_of(need), need);
  if (!hole) return NULL;
  remove_hole(&hole->block);
  return &hole->block;
}

static Block *take_hole(size_t need) {
  if (need > heap_size) return NULL;
  Place place = first_sure_place(need);
  uint32_t columns = column_maps[place.row] & ~0u << place.column;
  if (!columns) {
    uint32_t rows = row_map & ~1u << place.row;
    if (!rows) return take_from_own_list(need);
    place.row = __builtin_ctz(rows);
    columns = column_maps[place.row];
  }
  place.column = __builtin_ctz(columns);
  Hole *hole = lists[place.row][place.column];
  set_first(place, hole->next);
  return &hole->block;
}

void *af_malloc(size_t size) {
  size_t need = block_size_for(size);
  Block *hole = take_hole(need);
  return hole ? use_front(hole, need) : NULL;
}

void af_free(void *ptr) { recycle(block_of(ptr)); }
