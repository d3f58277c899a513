/* Makes allocations fail: those of the heap, of a task's arena, and of OpenSSL. */
#pragma once

#include "rootward/base.h"

typedef struct famine {
	bool is_on;
	unsigned seen;	      /* allocations while it was on */
	unsigned first, last; /* those that fail, counted from 1 */
} famine_t;

/* An allocator has no context to carry it in. */
extern famine_t famine;

/* Call it before OpenSSL's first allocation. */
bool famine_include_openssl(void);
