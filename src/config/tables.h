/* The lists of methods, step rules, layers and back ends. Nothing else names one. */
#ifndef MFCMA_CONFIG_TABLES_H
#define MFCMA_CONFIG_TABLES_H

#include "search/search.h"

/* Each gives NULL for an unknown name, or none. The device's back end comes with its module. */
const mfcma_method *mfcma_find_method(const char *name);
const mfcma_step_rule *mfcma_find_step_rule(const char *name);
const mfcma_backend_ops *mfcma_find_host_backend(const char *name);

/* What `auto` chooses between. */
const mfcma_method *mfcma_method_with_matrix(void);
const mfcma_method *mfcma_method_for_any_size(void);
const mfcma_method *mfcma_method_for_short_budgets(void);
const mfcma_step_rule *mfcma_rule_with_pace(void);
/* The rule that the name stands for with this method. */
const mfcma_step_rule *mfcma_rule_for(const mfcma_method *method, const mfcma_step_rule *named);

/* Fills in the layers that the plan's setup calls for. */
void mfcma_choose_layers(mfcma_plan *plan);

#endif
