// The hold model as SystemC method processes, its quickest kind.
#include <cstdlib>
#include <systemc>
#include "hold.h"

using namespace sc_core;

static long events_left;

struct Hold : sc_module {
  SC_HAS_PROCESS(Hold);
  sc_event timer;

  explicit Hold(sc_module_name name) : sc_module(name) {
    SC_METHOD(fire);
    sensitive << timer;
  }

  void fire() {
    timer.notify(sc_time::from_value(next_delay_ns()));
    if (--events_left == 0) sc_pause();
  }
};

int sc_main(int, char **argv) {
  sc_set_time_resolution(1, SC_NS);
  for (int left = std::atoi(argv[1]); left > 0; left--) new Hold(sc_gen_unique_name("hold"));
  return serve([](long events) {
    events_left = events;
    sc_start();
  });
}
