// Checkpoints on a slow disk. Nothing waits: the objective and the disk put the clock forward.
#include <ctime>

#include "harness.h"

namespace {
struct {
    time_t skipped, each_file; // seconds
    int files;
} slow_disk;
} // namespace

// NOLINTBEGIN(bugprone-reserved-identifier): the linker chooses these names.
extern "C" {
int __real_clock_gettime(clockid_t clock, timespec *time);
int __real_rename(const char *from, const char *to);

int __wrap_clock_gettime(clockid_t clock, timespec *time) {
    const int result = __real_clock_gettime(clock, time);
    time->tv_sec += clock == CLOCK_MONOTONIC ? slow_disk.skipped : 0;
    return result;
}

int __wrap_rename(const char *from, const char *to) {
    slow_disk.skipped += slow_disk.each_file;
    slow_disk.files++;
    return __real_rename(from, to);
}
}
// NOLINTEND(bugprone-reserved-identifier)

// Before the last, in a run whose generations take 100 seconds.
static int count_checkpoints(int64_t n, const Settings &settings, time_t seconds_each) {
    const std::string path = temporary_path("slow_disk");
    Solver solver(n, Settings{{"checkpoint", path}, {"seed", "1"}} + settings);
    const auto monitor = [](const mfcma_progress *, void *) {
        slow_disk.skipped += 100;
        return 0;
    };
    mfcma_set_monitor(solver.get(), monitor, nullptr);
    slow_disk.files = 0;
    slow_disk.each_file = seconds_each;
    solver.minimize(sphere);
    slow_disk.each_file = 0;
    return slow_disk.files - 1;
}

TEST(SlowDisk, DefaultCheckpointsTakeATwentiethOfTheTimeAtMost) {
    const Settings settings = {{"max-generations", "40"}, {"x0", "1"}};
    const int slow = count_checkpoints(10, settings, 50);
    EXPECT_LE(slow * 50, 0.05 * 40 * 100);
    EXPECT_GE(slow, 3);
    EXPECT_GE(count_checkpoints(10, settings, 0), 19);
    EXPECT_GE(count_checkpoints(10, settings + Settings{{"checkpoint-seconds", "60"}}, 50), 19);
}
