/* Slow work on a thread of its own, so that one job never waits for another. A caller bounds how
 * many it starts. The calls belong to the loop's thread. */
#pragma once

#include <uv.h>

#include "rootward/base.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_SUPPORT);

typedef struct rw_job rw_job_t;

/* Runs on a thread that is not RCU-registered. It may touch only what the context owns. */
typedef void rw_job_work_fn(void *context);
/* Runs on the loop exactly once, never from within another call here, and the job is then gone.
 * After a cancel, `work` still finishes, but the context's maker may be gone: only free it. */
typedef void rw_job_done_fn(void *context, bool cancelled);

/* NULL without memory or a thread. rw_loop_close waits for all jobs. */
rw_job_t *rw_job_start(uv_loop_t *loop, rw_job_work_fn *work, rw_job_done_fn *done, void *context);
/* Returns at once. Takes NULL too. */
void rw_job_cancel(rw_job_t *job);
