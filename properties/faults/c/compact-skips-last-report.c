/* The owner of the table's last block is not told that it moved. */
#define report_move report_all_but_last
#include "bases/table.h"

static void report_all_but_last(char *from, Span *block) {
  if (block < &blocks[block_count - 1]) usual_report_move(from, block);
}
