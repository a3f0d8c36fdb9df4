// The hold model as a bare loop: no callbacks, and nothing can be cancelled.
#include <cstdlib>
#include <queue>
#include <utility>
#include <vector>
#include "hold.h"

int main(int, char **argv) {
  using Event = std::pair<uint64_t, uint64_t>;  // time, order of arming
  std::priority_queue<Event, std::vector<Event>, std::greater<Event>> queue;
  uint64_t order = 0;
  for (int left = std::atoi(argv[1]); left > 0; left--) queue.emplace(next_delay_ns(), order++);
  return serve([&](long events) {
    while (events-- > 0) {
      const uint64_t now = queue.top().first;
      queue.pop();
      queue.emplace(now + next_delay_ns(), order++);
    }
  });
}
