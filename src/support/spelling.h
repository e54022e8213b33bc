#ifndef MFCMA_SUPPORT_SPELLING_H
#define MFCMA_SUPPORT_SPELLING_H

/* How far a typed name is from a known one, for "did you mean". 0 if they differ in no more than
 * '_' for '-'. */
int mfcma_spelling_distance(const char *typed, const char *known);

#endif
