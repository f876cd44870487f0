// Clocks an exported core in pulse mode, with a tick in every clock. The argument is the number of clocks.
// pulses.bin gets 64-bit numbers: each arrival's tick, then the ticks that passed, then the late flag.
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "Vtop.h"

double sc_time_stamp() { return 0; }

int main(int argc, char** argv) {
    std::FILE* file = std::fopen("pulses.bin", "wb");
    if (argc != 2 || !file) return 2;
    const auto put = [file](int64_t number) { std::fwrite(&number, sizeof number, 1, file); };
    Vtop top;
    const auto clock = [&top] {
        top.clk = 0;
        top.eval_step();
        top.clk = 1;
        top.eval_step();
    };
    top.pulse_mode = top.tick = top.rst = 1;
    clock();
    top.rst = 0;

    int64_t ticks = 0;
    for (int64_t left = std::atoll(argv[1]); left > 0; --left) {
        const bool counting = top.pulsing;
        clock();
        for (int arrival = 0; arrival < top.arrivals; ++arrival) put(ticks);
        ticks += counting;
    }
    clock();  // The flag follows its arrival by one clock.
    put(ticks);
    put(top.late);
    return std::fclose(file) != 0;
}
