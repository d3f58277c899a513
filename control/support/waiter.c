#include "rootward/waiter.h"

#include <stddef.h>

void rw_waiters_add(rw_waiter_t **list, rw_waiter_t *waiter)
{
	waiter->next = *list;
	*list = waiter;
}

void rw_waiters_answer(rw_waiter_t **list, const rw_error_t *failure)
{
	while (*list != NULL) {
		rw_waiter_t *waiter = *list;
		*list = waiter->next;
		waiter->done(waiter, failure);
	}
}
