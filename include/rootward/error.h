/* The one error type: a sentence for the operator. A function that can fail returns false or NULL
 * and fills in the caller's rw_error_t. Any thread. */
#pragma once

#include "rootward/base.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_BASE);

typedef struct rw_error {
	char text[768];
} rw_error_t;

/* Both return false, so that `return rw_fail(...)` ends a function. */
bool rw_fail(rw_error_t *error, const char *format, ...) RW_PRINTF(2, 3);
/* Puts "context: " before the text that is already there. */
bool rw_fail_within(rw_error_t *error, const char *format, ...) RW_PRINTF(2, 3);
