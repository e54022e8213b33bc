#include "support/pool.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#include "support/basics.h"
#include "support/error.h"
#include "support/machine.h"
#include "support/memory.h"

static const double least_nanoseconds_per_share = 3000;
/* Long enough to bridge the gaps within a generation, short enough to free the core for a slow
 * objective. */
static const double spin_seconds = 200e-6;

enum { IDLE, OFFERED, CLAIMED };

typedef struct worker {
    _Alignas(64) atomic_int state;
    atomic_bool asleep;
    pthread_t thread;
    pthread_mutex_t mutex;
    pthread_cond_t wake;
    mfcma_pool *pool;
    int share;
} worker;

struct mfcma_pool {
    mfcma_task *task;
    void *context;
    int64_t items;
    int shares, threads;
    atomic_bool closing;
    pid_t owner;
    worker workers[]; /* number 0 stands for the caller */
};

static void run_share(mfcma_pool *pool, int share) {
    pool->task(pool->context, pool->items * share / pool->shares,
               pool->items * (share + 1) / pool->shares, share);
}

static void run_if_unclaimed(worker *self) {
    int expected = OFFERED;
    if (atomic_compare_exchange_strong(&self->state, &expected, CLAIMED)) {
        run_share(self->pool, self->share);
        atomic_store(&self->state, IDLE);
    }
}

static void relax(unsigned spins) {
    if (spins % 256 == 255)
        sched_yield();
#ifdef __x86_64__
    __builtin_ia32_pause();
#endif
}

static bool is_wanted(worker *self) {
    return atomic_load(&self->state) == OFFERED || atomic_load(&self->pool->closing);
}

static void wait_for_offer(worker *self) {
    const double deadline = mfcma_now() + spin_seconds;
    for (unsigned spins = 0; spins % 64 != 63 || mfcma_now() < deadline; spins++) {
        if (is_wanted(self))
            return;
        relax(spins);
    }
    pthread_mutex_lock(&self->mutex);
    atomic_store(&self->asleep, true);
    while (!is_wanted(self))
        pthread_cond_wait(&self->wake, &self->mutex);
    atomic_store(&self->asleep, false);
    pthread_mutex_unlock(&self->mutex);
}

static void *work(void *argument) {
    worker *self = argument;
    while (!atomic_load(&self->pool->closing)) {
        wait_for_offer(self);
        run_if_unclaimed(self);
    }
    return NULL;
}

static void wake(worker *sleeper) {
    if (!atomic_load(&sleeper->asleep) || getpid() != sleeper->pool->owner)
        return;
    pthread_mutex_lock(&sleeper->mutex);
    pthread_cond_signal(&sleeper->wake);
    pthread_mutex_unlock(&sleeper->mutex);
}

static int start_worker(mfcma_pool *pool, int share) {
    worker *self = &pool->workers[share];
    self->pool = pool;
    self->share = share;
    pthread_mutex_init(&self->mutex, NULL);
    pthread_cond_init(&self->wake, NULL);
    /* The application's own threads should get its signals. */
    sigset_t blocked, previous;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGINT);
    sigaddset(&blocked, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &blocked, &previous);
    const int result = pthread_create(&self->thread, NULL, work, self);
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    return result;
}

mfcma_status mfcma_pool_create(int threads, mfcma_pool **created, mfcma_error *error) {
    mfcma_pool *pool = mfcma_allocate(1, sizeof *pool + (size_t)threads * sizeof(worker));
    if (!pool)
        return MFCMA_NO_MEMORY(error, "the thread pool");
    pool->owner = getpid();
    for (pool->threads = 1; pool->threads < threads; pool->threads++) {
        const int result = start_worker(pool, pool->threads);
        if (result != 0) {
            mfcma_pool_destroy(pool);
            return MFCMA_FAIL(error, MFCMA_ERROR_MEMORY,
                              "cannot start %d threads (%s); lower the option threads", threads,
                              strerror(result));
        }
    }
    *created = pool;
    return MFCMA_OK;
}

void mfcma_pool_destroy(mfcma_pool *pool) {
    if (!pool)
        return;
    atomic_store(&pool->closing, true);
    for (int i = 1; i < pool->threads && getpid() == pool->owner; i++) {
        wake(&pool->workers[i]);
        pthread_join(pool->workers[i].thread, NULL);
        pthread_cond_destroy(&pool->workers[i].wake);
        pthread_mutex_destroy(&pool->workers[i].mutex);
    }
    mfcma_free(pool);
}

int mfcma_pool_threads(const mfcma_pool *pool) {
    return pool ? pool->threads : 1;
}

void mfcma_pool_run(mfcma_pool *pool, mfcma_task *task, void *context, int64_t items,
                    double nanoseconds) {
    const double worthwhile =
        mfcma_lesser(nanoseconds / least_nanoseconds_per_share, (double)items);
    const int shares = (int)mfcma_lesser(worthwhile, mfcma_pool_threads(pool));
    if (shares <= 1) {
        task(context, 0, items, 0);
        return;
    }
    pool->task = task;
    pool->context = context;
    pool->items = items;
    pool->shares = shares;
    for (int i = 1; i < shares; i++) {
        atomic_store(&pool->workers[i].state, OFFERED);
        wake(&pool->workers[i]);
    }
    run_share(pool, 0);
    for (int i = 1; i < shares; i++)
        run_if_unclaimed(&pool->workers[i]);
    for (int i = 1; i < shares; i++)
        for (unsigned spins = 0; atomic_load(&pool->workers[i].state) != IDLE; spins++)
            relax(spins);
}
