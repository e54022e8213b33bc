/* This process's descendants, whatever their groups and sessions. It must be a subreaper, so that
 * orphans stay among them. */
#ifndef MFCMA_OBJECTIVES_PROGRAM_DESCENDANTS_H
#define MFCMA_OBJECTIVES_PROGRAM_DESCENDANTS_H

#include <stdbool.h>
#include <sys/types.h>

/* Whether one has been stopped for using the terminal. */
bool mfcma_descendant_wants_terminal(void);
/* Asks them to end, so that a launcher can end what it started elsewhere and a solver can return
 * its licence; a second later, kills them. `group` is signalled too, for a system that lists none.
 */
void mfcma_end_descendants(pid_t group);

#endif
