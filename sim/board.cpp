// Clocks a board's design and joins its UART pins to a terminal, until standard input closes.
// Arguments: the terminal's file descriptor, and the clocks in one bit.
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cstdlib>
#include <string>

#include "Vtop.h"

double sc_time_stamp() { return 0; }

int main(int argc, char** argv) {
    if (argc != 3) return 2;
    const int terminal = std::atoi(argv[1]), divisor = std::atoi(argv[2]);
    fcntl(terminal, F_SETFL, O_NONBLOCK);
    Vtop top;
    std::string sent;
    int age = -1, bits = 0;  // of the byte that the board is sending
    const auto run = [&](int rx, int clocks) {
        for (top.rx = rx; clocks > 0; --clocks) {
            top.clk = 0;
            top.eval_step();
            top.clk = 1;
            top.eval_step();
            if (age >= 0 || !top.tx) ++age;
            if (age % divisor != divisor / 2) continue;
            if (age < 9 * divisor) {
                bits = bits >> 1 | top.tx << 7;
            } else {
                sent.push_back(static_cast<char>(bits));
                age = -1;
            }
        }
    };
    top.rst = 1;
    run(1, 2);
    top.rst = 0;

    // A capture may skip in silence for long, so the clock slows only after a long quiet.
    const int slice = 2000, slices_before_dozing = 2000;
    for (int quiet = slices_before_dozing;;) {
        pollfd waits[] = {{STDIN_FILENO, POLLIN, 0}, {terminal, POLLIN, 0}};
        poll(waits, 2, quiet < slices_before_dozing ? 0 : 2);
        if (waits[0].revents) return 0;
        unsigned char received[256];
        const ssize_t count = read(terminal, received, sizeof received);
        for (ssize_t index = 0; index < count; ++index)
            for (int bit = 0; bit < 10; ++bit) run((received[index] << 1 | 0x200) >> bit & 1, divisor);
        if (count <= 0) run(1, slice);
        quiet = count > 0 || !sent.empty() ? 0 : quiet + (quiet < slices_before_dozing);
        // As on a wire, what nobody reads in time is lost.
        pollfd room = {terminal, POLLOUT, 0};
        if (!sent.empty() && poll(&room, 1, 20) > 0) (void)!write(terminal, sent.data(), sent.size());
        sent.clear();
    }
}
