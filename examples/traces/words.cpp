// The program behind words.mtrace and words.valgrind: it indexes a sentence, then asks for too much.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <map>
#include <sstream>
#include <string>
#include <vector>

struct alignas(64) Counter {
  long value = 0;
};

int main() {
  std::istringstream text("a block is split when it is too large and merged when its neighbour is free");
  std::map<std::string, std::vector<int>> positions;
  Counter *count = new Counter;
  char *joined = nullptr;
  size_t length = 0;
  for (std::string word; text >> word; length += word.size()) {
    positions[word].push_back(count->value++);
    joined = static_cast<char *>(realloc(joined, length + word.size()));
    memcpy(joined + length, word.data(), word.size());
  }
  fprintf(stderr, "%zu distinct words", positions.size());

  volatile size_t too_much = SIZE_MAX / 2;
  if (malloc(too_much) || realloc(joined, too_much) || calloc(too_much, 4)) return 1;
  fputs(", and three requests refused\n", stderr);

  free(calloc(positions.size(), sizeof(int)));
  free(aligned_alloc(128, 256));
  free(joined);
  delete count;
}
