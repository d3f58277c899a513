/* Chooses the next server of task->cut, and finds more addresses when those in hand run out. */
#pragma once

#include "cut.h"

typedef enum rw_choice {
	RW_CHOICE_ASK,
	RW_CHOICE_WAIT, /* for an address; choose again when the task runs next */
	RW_CHOICE_NONE,
} rw_choice_t;

/* Once for each cut: takes in what the cache knows of its servers. */
void rw_select_prepare(rw_task_t *task);
/* On RW_CHOICE_ASK, sets task->target. */
rw_choice_t rw_select_next(rw_task_t *task);
bool rw_select_has_untried(const rw_cut_t *cut);
/* A new question for the same cut gives every server a new chance. */
void rw_select_reset(rw_task_t *task);
