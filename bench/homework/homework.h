/* Twenty bugs of the kinds that students write. We wrote them, before running any tool on them.
 *
 * BUG(wrong, right) is the mistake, and -DFIXED corrects it. A comment with an @ and the exercise's
 * name marks the line where it first does harm: the bad access or free, the use of a value that was
 * never set, or the allocation that is lost. score.sh runs them. */
#ifndef HOMEWORK_H
#define HOMEWORK_H

#include "../../tests/runner/scenes.h"

#ifdef FIXED
#define BUG(wrong, right) right
#else
#define BUG(wrong, right) wrong
#endif

#endif
