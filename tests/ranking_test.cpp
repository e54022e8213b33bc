// The order that every selection rests on.
#include <algorithm>
#include <numeric>
#include <random>

#include "harness.h"

extern "C" {
#include "support/ranking.h"
}

TEST(Ranking, IsAStableSortWithNanLast) {
    std::mt19937 generator(1);
    const Vector pool = {-HUGE_VAL, -1, -0.0, 0, 0.5, 2, 3, HUGE_VAL, std::nan("")};
    for (size_t count = 1; count <= 120; count++)
        for (const size_t kinds : {pool.size() - 1, pool.size()}) {
            Vector values(count);
            for (double &value : values)
                value = pool[generator() % kinds];
            std::vector<int64_t> expected(count), found(count), scratch(count);
            std::iota(expected.begin(), expected.end(), 0);
            const auto key = [&](int64_t i) {
                const double value = values[size_t(i)];
                return std::pair(std::isnan(value), std::isnan(value) ? 0 : value);
            };
            std::stable_sort(expected.begin(), expected.end(),
                             [&](int64_t a, int64_t b) { return key(a) < key(b); });
            mfcma_rank(values.data(), int64_t(count), found.data(), scratch.data());
            EXPECT_EQ(found, expected) << count;
        }
}
