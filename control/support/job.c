#include "rootward/job.h"

#include <stdlib.h>

struct rw_job {
	uv_work_t request;
	rw_job_work_fn *work;
	rw_job_done_fn *done;
	void *context;
	bool cancelled;
};

static void on_work(uv_work_t *request)
{
	rw_job_t *job = RW_CONTAINER_OF(request, rw_job_t, request);
	job->work(job->context);
}

static void on_done(uv_work_t *request, int status)
{
	(void)status;
	rw_job_t *job = RW_CONTAINER_OF(request, rw_job_t, request);
	job->done(job->context, job->cancelled);
	free(job);
}

rw_job_t *rw_job_start(uv_loop_t *loop, rw_job_work_fn *work, rw_job_done_fn *done, void *context)
{
	rw_job_t *job = malloc(sizeof(*job));
	if (job == NULL) {
		return NULL;
	}
	*job = (rw_job_t){.work = work, .done = done, .context = context};
	if (uv_queue_work(loop, &job->request, on_work, on_done) != 0) {
		free(job);
		return NULL;
	}
	return job;
}

void rw_job_cancel(rw_job_t *job)
{
	if (job != NULL && !job->cancelled) {
		job->cancelled = true;
		uv_cancel((uv_req_t *)&job->request);
	}
}
