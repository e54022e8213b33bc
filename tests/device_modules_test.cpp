// A lean run of a module whose weights are on several cards.
#include <cuda_runtime_api.h>

#include <cstring>
#include <map>
#include <random>
#include <utility>

#include "harness.h"
#include "mfcma/detail/in_place.h"
#include "simulated_device/control.h"

extern "C" {
#include "backends/lean/lean.h"
}

namespace {

using Spans = std::vector<mfcma_span>;

// Stands for a PyTorch module: a float32 tensor for each span. Each weight starts as a bfloat16.
class SpreadModule {
  public:
    SpreadModule(Spans layout, const Settings &settings, bool is_narrow = true)
        : spans(std::move(layout)), x0(start_of(size())), solver(start(settings, is_narrow)) {}
    SpreadModule(const SpreadModule &) = delete;
    SpreadModule &operator=(const SpreadModule &) = delete;

    int64_t size() const { return spans.back().end; }

    // Writes each span's rows into a tensor of its own, as the package does.
    Vector load(int64_t point) const {
        std::vector<float> x(x0.size());
        void *const legacy_stream = nullptr;
        int64_t first = 0;
        for (const mfcma_span &span : spans) {
            const size_t bytes = size_t(span.end - first) * sizeof(float);
            const Tensor tensor =
                span.card < 0 ? Tensor(nullptr, cudaFree) : take(span.card, bytes);
            cudaSetDevice(0);
            check([&](mfcma_error *e) {
                return mfcma_detail_get_rows(solver.get(), point, first, span.end - first,
                                             tensor ? tensor.get() : &x[first],
                                             tensor ? &legacy_stream : nullptr, e);
            });
            if (tensor) {
                cudaSetDevice(span.card);
                cudaMemcpy(&x[first], tensor.get(), bytes, cudaMemcpyDeviceToHost);
            }
            first = span.end;
        }
        cudaSetDevice(0);
        return {x.begin(), x.end()};
    }

    int64_t ask() const {
        const mfcma_batch *batch = nullptr;
        check([&](mfcma_error *e) { return mfcma_ask(solver.get(), &batch, e); });
        return batch->count;
    }

    std::vector<Vector> points() const {
        std::vector<Vector> all;
        for (int64_t point = 0, count = ask(); point < count; point++)
            all.push_back(load(point));
        return all;
    }

    Spans spans;
    Vector x0;
    int64_t rows_read = 0;

  private:
    using Tensor = std::unique_ptr<void, cudaError_t (*)(void *)>;

    static Vector start_of(int64_t n) {
        Vector x(size_t(n), 0);
        for (int64_t i = 0; i < n; i++)
            x[i] = double(i % 251 - 125) / 128;
        return x;
    }

    static Tensor take(int card, size_t bytes) {
        void *memory = nullptr;
        cudaSetDevice(card);
        cudaMalloc(&memory, bytes);
        return {memory, cudaFree};
    }

    static int read(int64_t first, int64_t count, double *x, double *sigma, void *user) {
        auto *self = static_cast<SpreadModule *>(user);
        self->rows_read += count;
        std::copy_n(&self->x0[first], count, x);
        std::fill_n(sigma, count, 0.25);
        return 0;
    }

    // The weights' own way to their card isn't the run's traffic.
    static int lend(int64_t first, int32_t card, int32_t bits, mfcma_loan *loan, void *user) {
        auto *self = static_cast<SpreadModule *>(user);
        const auto span = std::find_if(self->spans.begin(), self->spans.end(),
                                       [first](mfcma_span s) { return s.end > first; });
        const Vector rows(self->x0.begin() + first, self->x0.begin() + span->end);
        const size_t each = size_t(bits) / 8, bytes = rows.size() * each;
        self->on_host.resize(bytes);
        for (size_t i = 0; i < rows.size(); i++) {
            const auto x = float(rows[i]); // a bfloat16 is its high half
            std::memcpy(&self->on_host[i * each], reinterpret_cast<const char *>(&x) + 4 - each,
                        each);
        }
        const auto [least, most] = std::minmax_element(rows.begin(), rows.end());
        *loan = {self->on_host.data(), span->end - first, 0.25, *least, *most, MFCMA_DETAIL_HOST};
        if (card == span->card && card >= 0) {
            self->on_card = take(card, bytes);
            cudaMemcpy(self->on_card.get(), loan->x0, bytes, cudaMemcpyHostToDevice);
            cudaSetDevice(0);
            simulated_device()->bytes_to_device -= int64_t(bytes);
            loan->x0 = self->on_card.get();
            loan->card = card;
        }
        return 0;
    }

    Solver start(const Settings &settings, bool is_narrow) {
        const Options options(
            Settings{{"method", "lean"}, {"precision", "32"}, {"population", "8"}, {"seed", "1"}} +
            settings);
        const mfcma_module module = {
            read, this,         is_narrow ? MFCMA_DETAIL_BFLOAT16 : MFCMA_DETAIL_NOT_NARROW,
            lend, spans.data(), int64_t(spans.size())};
        mfcma_detail_set_source(options.handle.get(), &module);
        Solver made(options, size());
        on_card.reset();
        return made;
    }

    std::vector<char> on_host;
    Tensor on_card{nullptr, cudaFree};

  public:
    Solver solver;
};

// Odd ends, a span of one row, and a card that comes again.
const Spans one_card = {{61, 0}}, three_cards = {{7, 0}, {8, 2}, {33, 1}, {40, 0}, {61, 2}},
            cards_and_host = {{11, MFCMA_DETAIL_HOST}, {30, 0}, {45, MFCMA_DETAIL_HOST}, {61, 1}};

Vector values_at(const std::vector<Vector> &points) {
    Vector values;
    for (const Vector &x : points)
        values.push_back(sphere_at(0.3)(x));
    return values;
}

int64_t bits_of(const SpreadModule &module) {
    return reinterpret_cast<const mfcma_lean *>(module.solver.search().local)->grid.bits;
}

int64_t bytes_on_all_cards() {
    const int64_t *on = simulated_device()->bytes_on;
    return on[0] + on[1] + on[2];
}

} // namespace

class SpreadModules : public OnBackend {};
RUN_ON(SpreadModules, Names{"simulated"});

TEST_P(SpreadModules, EachCardHoldsTheStateOfItsOwnWeightsAndNoOthers) {
    const SpreadModule module({{1000001, 0}, {4000000, 2}, {6000000, 1}, {7000000, 2}}, base);
    const Vector weights = {1e6, 2e6, 4e6};
    for (int card = 0; card < 3; card++)
        EXPECT_NEAR(double(simulated_device()->bytes_on[card]), 4 * weights[card], 5e5) << card;
}

TEST_P(SpreadModules, TheStartIsCopiedOnEachCardAndNoWeightIsReadOrCrossesTheBus) {
    for (const bool is_narrow : {true, false})
        for (const Settings &box : {Settings{}, {{"lower", "-1"}, {"upper", "2"}}}) {
            simulated_device()->bytes_to_device = simulated_device()->bytes_to_host = 0;
            const SpreadModule module({{7001, 1}, {12000, 0}, {20000, 2}}, base + box, is_narrow);
            module.solver.tell(Vector(size_t(module.ask()), 1));
            module.ask();
            EXPECT_EQ(module.rows_read, 0);
            EXPECT_LT(simulated_device()->bytes_to_device + simulated_device()->bytes_to_host, 500);
            EXPECT_EQ(module.load(MFCMA_DETAIL_BEST), module.x0);
        }
}

TEST_P(SpreadModules, AWeightOutsideTheBoxIsStillNamed) {
    EXPECT_TRUE(fails(
        [&] {
            SpreadModule({{100, 0}, {300, 1}}, base + Settings{{"upper", "0.5"}});
        },
        MFCMA_ERROR_INPUT, {"outside", "coordinate 190"}));
}

// Under noise the referee's kept points are in the batches. The exact run goes on to more bits.
TEST_P(SpreadModules, TheRunIsThatOfOneCardAndItsCheckpointsMoveBetweenLayouts) {
    const std::string path = temporary_path("spread.state");
    const std::vector<Spans> layouts = {cards_and_host, one_card, three_cards};
    for (const double noise : {0.0, 0.5}) {
        const Settings settings = base + Settings{{"noisy", noise > 0 ? "yes" : "no"}};
        const SpreadModule whole(one_card, settings);
        auto spread = std::make_unique<SpreadModule>(three_cards, settings);
        std::mt19937 random(1);
        for (size_t generation = 1; generation <= (noise > 0 ? 48 : 160); generation++) {
            const auto points = whole.points();
            ASSERT_EQ(spread->points(), points) << noise << " " << generation;
            Vector values = values_at(points);
            for (double &value : values)
                value += noise * std::uniform_real_distribution<>(-1, 1)(random);
            whole.solver.tell(values);
            spread->solver.tell(values);
            if (generation % 16 > 0)
                continue;
            spread->solver.save(path);
            spread = std::make_unique<SpreadModule>(layouts[generation / 16 % 3],
                                                    settings + Settings{{"resume", path}});
            ASSERT_EQ(spread->load(MFCMA_DETAIL_BEST), whole.solver.best());
            ASSERT_EQ(spread->load(MFCMA_DETAIL_MEAN), whole.solver.mean());
        }
        EXPECT_LT(spread->solver->best_f, spread->solver->start_f);
        EXPECT_EQ(bits_of(*spread), noise > 0 ? 16 : 32);
    }
}

TEST_P(SpreadModules, AStepThatFailsOnSomeCardLeavesNoWrongPointToLoadOrSave) {
    const std::string path = temporary_path("torn.state");
    const Settings settings = base + Settings{{"noisy", "no"}};
    int refusals = 0;
    for (int64_t call = 1;; call++) {
        const SpreadModule module(three_cards, settings);
        for (int generation = 0; generation < 3; generation++)
            module.solver.tell(values_at(module.points()));
        const Vector best = module.load(MFCMA_DETAIL_BEST);
        module.solver.save(path);
        module.ask();
        float x = 0;
        simulated_device()->failing_call = simulated_device()->calls + call;
        mfcma_detail_get_rows(module.solver.get(), 0, 0, 1, &x, nullptr, nullptr);
        if (std::exchange(simulated_device()->failing_call, 0) > simulated_device()->calls)
            break;
        if (fails([&] { module.load(MFCMA_DETAIL_BEST); }, MFCMA_ERROR_STATE, {"interrupted"})) {
            refusals++;
            EXPECT_TRUE(fails([&] { module.solver.save(path); }, MFCMA_ERROR_STATE, {"resume"}));
        } else {
            EXPECT_EQ(module.load(MFCMA_DETAIL_BEST), best) << call;
        }
        const SpreadModule resumed(one_card, settings + Settings{{"resume", path}});
        EXPECT_EQ(resumed.load(MFCMA_DETAIL_BEST), best) << call;
    }
    EXPECT_GE(refusals, int(three_cards.size()));
}

// Two lucky points are the best in turn, and each ages while the search goes on.
TEST_P(SpreadModules, AnOldBestPointLoadsAsCheaplyAsANewOneIfThereIsRoomAndIsAlwaysTheSame) {
    for (const bool has_room : {true, false}) {
        const SpreadModule module({{5, MFCMA_DETAIL_HOST}, {300, 0}},
                                  base + Settings{{"noisy", "no"}, {"population", "200"}});
        simulated_device()->taken_by_others = has_room ? 0 : int64_t(2) << 30;
        int64_t most_launches = 0;
        std::map<Vector, double> lucky;
        Vector best;
        for (int generation = 0; generation < 12; generation++) {
            const auto points = module.points();
            if (generation % 6 == 2)
                lucky[best = points[0]] = -generation;
            Vector values = values_at(points);
            for (size_t k = 0; k < points.size(); k++)
                values[k] = lucky.count(points[k]) ? lucky[points[k]] : values[k];
            module.solver.tell(values);
            ASSERT_TRUE(best.empty() || module.solver.best() == best) << generation;
            const int64_t before = simulated_device()->launches;
            module.solver.best();
            most_launches = std::max(most_launches, simulated_device()->launches - before);
        }
        EXPECT_EQ(most_launches <= 256 / MFCMA_MOST_TERMS, has_room) << most_launches;
        simulated_device()->taken_by_others = 0;
    }
}

TEST_P(SpreadModules, EachCardIsCheckedForItsOwnShareAndNamed) {
    simulated_device()->taken_by_others = (int64_t(2) << 30) - 7000000;
    const SpreadModule fits({{1000000, 0}, {2000000, 1}}, base);
    EXPECT_TRUE(fails(
        [&] {
            SpreadModule({{1000, 0}, {2000000, 2}}, base);
        },
        MFCMA_ERROR_TOO_LARGE, {"device 2"}));
}

TEST_P(SpreadModules, ACardWithNoRoomForMoreBitsLosesNeitherTheAnswerNorTheRun) {
    const SpreadModule module({{5, 0}, {21, 1}}, base + Settings{{"noisy", "no"}});
    // Leaves the second card no room, though the first has some.
    void *others = nullptr;
    size_t free = 0, total = 0;
    simulated_device()->taken_by_others = (int64_t(2) << 30) - 1000000;
    cudaSetDevice(1);
    cudaMemGetInfo(&free, &total);
    ASSERT_EQ(cudaMalloc(&others, free - 70), cudaSuccess);
    cudaSetDevice(0);
    const int64_t held = bytes_on_all_cards();
    const auto go_on = [&](const std::function<bool()> &is_done) {
        for (int generation = 0; generation < 400 && !is_done(); generation++)
            module.solver.tell(values_at(module.points()));
    };
    go_on([&] { return *module.solver->notices != 0; });
    const int64_t later = module.solver->generations + 20;
    go_on([&] { return module.solver->generations == later; });
    const std::string said = module.solver->notices;
    EXPECT_NE(said.find("no room for 4 more bytes"), std::string::npos);
    EXPECT_EQ(std::count(said.begin(), said.end(), '\n'), 1);
    EXPECT_EQ(bytes_on_all_cards(), held);
    EXPECT_EQ(sphere_at(0.3)(module.load(MFCMA_DETAIL_BEST)), module.solver->best_f);

    cudaFree(others);
    go_on([&] { return module.solver->best_f < 1e-10; });
    EXPECT_LT(module.solver->best_f, 1e-10);
    EXPECT_EQ(sphere_at(0.3)(module.load(MFCMA_DETAIL_BEST)), module.solver->best_f);
    EXPECT_EQ(bytes_on_all_cards() + int64_t(free - 70) - held, 2 * 21 + 2 * 5)
        << "the narrow displacement is given back";
}
