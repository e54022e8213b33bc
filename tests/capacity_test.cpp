// The fixed tables that a search's parts fill: one entry too many is noticed, and harms no other.
#include <gtest/gtest.h>

#include <string>
#include <vector>

extern "C" {
#include "backends/backend.h"
}

namespace {

TEST(Capacity, AVectorTooManyTakesNoOthersPlace) {
    const int room = MFCMA_VECTOR_COUNT - 1 - MFCMA_FIRST_PRIVATE_VECTOR;
    std::vector<std::string> names(room + 1);
    mfcma_shape shape{};
    for (int i = 0; i <= room; i++) {
        EXPECT_FALSE(shape.is_overfull);
        names[i] = std::to_string(i);
        mfcma_declare_vector(&shape, names[i].c_str(), true);
    }
    EXPECT_TRUE(shape.is_overfull);
    for (int i = 0; i < room; i++)
        EXPECT_EQ(mfcma_vector_named(&shape, names[i].c_str()), MFCMA_FIRST_PRIVATE_VECTOR + i);
    EXPECT_FALSE(mfcma_holds(&shape, mfcma_vector_named(&shape, names[room].c_str())));
}

TEST(Capacity, APassTooManyIsLeftOut) {
    mfcma_pass pass{};
    mfcma_pass_list list{};
    for (int i = 0; i <= MFCMA_MOST_PASSES; i++) {
        EXPECT_FALSE(list.is_overfull);
        mfcma_add_pass(&list, &pass);
    }
    EXPECT_TRUE(list.is_overfull);
    EXPECT_EQ(list.count, MFCMA_MOST_PASSES);
    EXPECT_EQ(list.evolution_path, nullptr);
}

} // namespace
