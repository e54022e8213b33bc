#include "config/tables.h"

static const mfcma_method *const methods[] = {&mfcma_paper_method, &mfcma_large_method,
                                              &mfcma_cma_method, &mfcma_lean_method};
static const mfcma_step_rule *const step_rules[] = {
    &mfcma_paced_by_probes, &mfcma_ppmf_rule, &mfcma_tpa_rule, &mfcma_csa_rule, &mfcma_fixed_rule};
static const mfcma_layer *const layers[] = {&mfcma_box_layer, &mfcma_integer_layer,
                                            &mfcma_constraint_layer};
static const mfcma_backend_ops *const host_backends[] = {&mfcma_cpu_backend,
                                                         &mfcma_reference_backend};

#define RETURN_NAMED(table, wanted)                                                                \
    for (size_t i = 0; (wanted) && i < sizeof(table) / sizeof(void *); i++)                        \
        if (strcmp(wanted, (table)[i]->name) == 0)                                                 \
            return (table)[i];                                                                     \
    return NULL

const mfcma_method *mfcma_find_method(const char *name) {
    RETURN_NAMED(methods, name);
}

const mfcma_step_rule *mfcma_find_step_rule(const char *name) {
    RETURN_NAMED(step_rules, name);
}

const mfcma_backend_ops *mfcma_find_host_backend(const char *name) {
    RETURN_NAMED(host_backends, name);
}

const mfcma_method *mfcma_method_with_matrix(void) {
    return &mfcma_cma_method;
}

const mfcma_method *mfcma_method_for_any_size(void) {
    return &mfcma_large_method;
}

const mfcma_method *mfcma_method_for_short_budgets(void) {
    return &mfcma_lean_method;
}

const mfcma_step_rule *mfcma_rule_with_pace(void) {
    return &mfcma_paced_by_probes;
}

const mfcma_step_rule *mfcma_rule_for(const mfcma_method *method, const mfcma_step_rule *named) {
    static const mfcma_step_rule *const paced[] = {[MFCMA_UNPACED] = &mfcma_paced_by_probes,
                                                   [MFCMA_BY_PROBES] = &mfcma_paced_by_probes,
                                                   [MFCMA_BY_PATH] = &mfcma_paced_by_path,
                                                   [MFCMA_BY_VALUES] = &mfcma_paced_by_values};
    return method && named && named->has_pace ? paced[method->pacing] : named;
}

void mfcma_choose_layers(mfcma_plan *plan) {
    int count = 0;
    for (size_t i = 0; i < sizeof layers / sizeof(void *); i++)
        if (layers[i]->is_needed(&plan->setup))
            plan->layers[count++] = layers[i];
    plan->layers[count] = NULL;
}
