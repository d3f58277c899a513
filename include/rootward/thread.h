/* A named thread that takes no signals and is RCU-registered while its function runs. One thread
 * starts and joins it. */
#pragma once

#include <pthread.h>

#include "rootward/error.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_IO);

/* Starts as zeros, and stays in place until it is joined. */
typedef struct rw_thread {
	pthread_t id;
	void (*run)(void *context);
	void *context;
	bool started;
} rw_thread_t;

/* The name has at most 15 characters. A `core` of NULL leaves the thread unpinned. */
bool rw_thread_start(rw_thread_t *thread, const char *name, const unsigned *core,
		     void (*run)(void *context), void *context, rw_error_t *error);
/* Does nothing unless it was started. */
void rw_thread_join(rw_thread_t *thread);
