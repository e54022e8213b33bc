/* A method decides what goes into the archive A, the column weights c, the isotropic scale s and
 * the diagonal D. The calls stand in the order in which a search makes them. */
#ifndef MFCMA_METHODS_METHOD_H
#define MFCMA_METHODS_METHOD_H

#include "generation/view.h"

/* What a method needs, besides what it declares in the shape. */
typedef struct mfcma_method_needs {
    int64_t stored_directions; /* copied into the archive at once */
    double host_doubles;
    bool narrow_path;    /* p_c has the run's precision, as it must if passes are to read it */
    int64_t path_stride; /* above 1, the most steps that p_c may take in at once */
} mfcma_method_needs;

typedef struct mfcma_rates {
    double effective_parents; /* μ_eff */
    double path_rate;         /* c_c */
} mfcma_rates;

/* The size of the directions, once a method has learned. */
typedef struct mfcma_scales {
    double least, most; /* they come in as measured on this population */
    /* The power of two by which it has multiplied its covariance's root, to keep that in range. The
     * search gives p_c the same factor, and σ the inverse. It comes in as 1. */
    double rescaled;
} mfcma_scales;

/* Which rule `paced` is for a method. It must then work with fewer than λ candidates, and with a
 * step apart from σ. */
typedef enum mfcma_pacing {
    MFCMA_UNPACED,
    MFCMA_BY_PROBES,
    MFCMA_BY_PATH,
    MFCMA_BY_VALUES
} mfcma_pacing;

typedef struct mfcma_method {
    const char *name;
    const char *default_step_rule;
    bool has_matrix;                  /* its cost is the host's, and it can keep a conjugate path */
    const mfcma_backend_ops *backend; /* its own, on the walker of the run's; or NULL */
    bool starts_once; /* its search holds the only copy of x0, and no other may take its place */
    bool has_window;  /* it keeps an archive of past generations */
    bool is_verbatim; /* on an exact f, its evaluations are its paper's and no others */
    mfcma_pacing pacing;
    bool takes_draws; /* its isotropic term is in use */
    mfcma_draws default_draws;
    bool has_decay; /* it takes the option decay */
    /* Sets the default population and window. The budget has room for `affordable` a generation. */
    void (*choose_sizes)(mfcma_setup *setup, double affordable);
    /* Refuses a setup that it can't run with. */
    mfcma_status (*check)(const mfcma_setup *setup, mfcma_error *error);
    mfcma_method_needs (*declare)(const mfcma_setup *setup, mfcma_shape *shape);
    /* The workshop's scratch holds the first D. NULL if memory has run out. */
    void *(*create)(const mfcma_workshop *workshop, mfcma_rates *rates);

    /* k: the archive's columns that hold state after this many generations. */
    int64_t (*columns_in_use)(const void *state, int64_t generation);
    /* Optional: whether the generation that it will next weigh for comes in mirrored pairs. */
    bool (*mirrors)(const void *state);
    /* Sets k, c and s. It may be called again. */
    mfcma_status (*weigh_archive)(void *state, const mfcma_generation *now, mfcma_backend *backend,
                                  mfcma_sampling *sampling, mfcma_error *error);
    /* From the ranking: the weights of its sums, any momentum, its passes and p_c's column. */
    void (*weigh_directions)(void *state, const mfcma_generation *now, mfcma_update *update);
    /* Optional: what it learns from Δ and its passes, before p_c changes. */
    mfcma_status (*observe)(void *state, const mfcma_generation *now, mfcma_backend *backend,
                            mfcma_update *update, mfcma_error *error);
    /* With the new p_c: the archive, or the covariance. */
    mfcma_status (*learn)(void *state, const mfcma_generation *now, mfcma_backend *backend,
                          const mfcma_update *update, mfcma_scales *scales, mfcma_error *error);

    /* Optional: writes or reads, in any format version, the state that is not in the back end. */
    void (*transfer)(void *state, const mfcma_generation *now, mfcma_stream *stream);
    /* Optional: once a checkpoint's arrays are read, brings an older version's up to date. */
    mfcma_status (*migrate)(void *state, const mfcma_generation *now, mfcma_backend *backend,
                            int64_t version, mfcma_error *error);
} mfcma_method;

extern const mfcma_method mfcma_paper_method, mfcma_large_method, mfcma_cma_method,
    mfcma_lean_method;

#endif
