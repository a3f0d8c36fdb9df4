// What the C++ peers share: the delays of the hold model, and the exchange with bench/peer.ts.
#include <cstdint>
#include <iostream>

// xoshiro128**, as in the event kernel, so that a delay costs both the same.
inline uint32_t next_delay_ns() {
  static uint32_t s[4] = {0x9e3779b9, 0x3c6ef372, 0xdaa66d2b, 0x78dde6e4};
  const uint32_t scaled = s[1] * 5, shifted = s[1] << 9;
  s[2] ^= s[0];
  s[3] ^= s[1];
  s[1] ^= s[2];
  s[0] ^= s[3];
  s[2] ^= shifted;
  s[3] = s[3] << 11 | s[3] >> 21;
  return (scaled << 7 | scaled >> 25) * 9 >> 12;
}

// For each count on standard input, runs that many events and then prints a line.
template <class Run> int serve(Run run) {
  for (long events; std::cin >> events;) {
    run(events);
    std::cout << "done" << std::endl;
  }
  return 0;
}
