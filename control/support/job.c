#include "rootward/job.h"

#include <pthread.h>
#include <stdlib.h>

struct rw_job {
	uv_async_t finished;
	pthread_t thread;
	rw_job_work_fn *work;
	rw_job_done_fn *done;
	void *context;
	bool cancelled;
};

static void *run(void *argument)
{
	rw_job_t *job = argument;
	pthread_setname_np(pthread_self(), "rw-job");
	job->work(job->context);
	uv_async_send(&job->finished);
	return NULL;
}

static void on_closed(uv_handle_t *handle)
{
	free(RW_CONTAINER_OF(handle, rw_job_t, finished));
}

static void on_finished(uv_async_t *async)
{
	rw_job_t *job = RW_CONTAINER_OF(async, rw_job_t, finished);
	pthread_join(job->thread, NULL);
	uv_close((uv_handle_t *)async, on_closed);
	job->done(job->context, job->cancelled);
}

rw_job_t *rw_job_start(uv_loop_t *loop, rw_job_work_fn *work, rw_job_done_fn *done, void *context)
{
	rw_job_t *job = malloc(sizeof(*job));
	if (job == NULL) {
		return NULL;
	}
	*job = (rw_job_t){.work = work, .done = done, .context = context};
	if (uv_async_init(loop, &job->finished, on_finished) != 0) {
		free(job);
		return NULL;
	}
	if (pthread_create(&job->thread, NULL, run, job) != 0) {
		uv_close((uv_handle_t *)&job->finished, on_closed);
		return NULL;
	}
	return job;
}

void rw_job_cancel(rw_job_t *job)
{
	if (job != NULL) {
		job->cancelled = true;
	}
}
