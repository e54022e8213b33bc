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

TEST(Ranking, ManyValuesRankAsAStableSortDoes) {
    std::mt19937 random(1);
    const double odd[] = {std::nan(""), -std::nan(""), HUGE_VAL, -HUGE_VAL, 0.0, -0.0, 1, -1e-310};
    std::vector<double> values(20000);
    for (double &value : values)
        value = random() % 4 == 0
                    ? odd[random() % 8]
                    : (random() % 2 == 0) + std::ldexp(double(random()) - 2e9, -int(random() % 80));
    std::vector<int64_t> expected(values.size()), found(values.size()), scratch(values.size());
    std::iota(expected.begin(), expected.end(), 0);
    std::stable_sort(expected.begin(), expected.end(), [&](int64_t a, int64_t b) {
        return values[size_t(a)] < values[size_t(b)] ||
               (!std::isnan(values[size_t(a)]) && std::isnan(values[size_t(b)]));
    });
    mfcma_rank(values.data(), int64_t(values.size()), found.data(), scratch.data());
    EXPECT_EQ(found, expected);
}
