/* What the local root does off its thread: verifying, and reading and writing its files. A job is
 * never cancelled, and the copy stays while one runs, so a job may borrow it. */
#include <stdlib.h>

#include "local.h"
#include "rootward/job.h"

#define ANCHOR_BYTES_MAX ((size_t)4 << 20) /* RW_TRACKED_KEYS_MAX of the longest keys, twice */

struct rw_local_job {
	rw_local_root_t *local; /* not for the other thread */
	void (*finish)(rw_local_root_t *local, rw_local_job_t *job);
	bool is_outdated;

	const char *folder;
	rw_arena_t arena;
	rw_records_t anchors;
	int64_t wall;
	const rw_zonedata_t *subject;
	rw_zonedata_t *owned; /* the subject, unless that is the copy */
	rw_local_verdict_t verdict;

	struct rw_local_unsaved unsaved;
	rw_local_memory_t memory;
	rw_local_saved_list_t list;
	rw_error_t save_failure;
};

static void free_job(rw_local_job_t *job)
{
	rw_zonedata_free(job->owned);
	rw_arena_clear(&job->arena);
	free(job);
}

static void on_done(void *context, bool cancelled)
{
	rw_local_job_t *job = context;
	rw_local_root_t *local = job->local;
	local->job = NULL;
	rw_local_read_clocks(local);
	if (!cancelled && !job->is_outdated) {
		job->finish(local, job);
	}
	free_job(job);
	rw_local_advance(local);
}

static void start(rw_local_root_t *local, const rw_local_job_t *model, rw_job_work_fn *work)
{
	rw_local_job_t *job = malloc(sizeof(*job));
	if (job == NULL) {
		rw_zonedata_free(model->owned);
		return;
	}
	*job = *model;
	job->local = local;
	job->folder = local->setup.state_dir;
	job->wall = local->plan.clocks.wall;
	job->arena = rw_arena_make(ANCHOR_BYTES_MAX);
	const rw_records_t *anchors =
		local->is_closing ? NULL : rw_anchors_find(local->setup.anchors, RW_NAME_ROOT);
	for (size_t i = 0; anchors != NULL && i < anchors->count; i++) {
		rw_records_add(&job->anchors, &job->arena, &anchors->items[i]);
	}
	if (job->arena.exhausted || rw_job_start(local->setup.loop, work, on_done, job) == NULL) {
		free_job(job);
		return;
	}
	local->job = job;
}

static void verify(void *context)
{
	rw_local_job_t *job = context;
	rw_local_verdict_t *verdict = &job->verdict;
	rw_zonedata_trust_t trust = {.anchors = &job->anchors, .wall = job->wall};
	rw_zonedata_verified_t verified = {0};
	verdict->soa = *rw_zonedata_soa(job->subject);
	verdict->is_authentic =
		rw_zonedata_verify(job->subject, &trust, &verified, &verdict->cause);
	verdict->is_understood =
		verdict->is_authentic && rw_zonedata_is_understood(job->subject, &verdict->cause);
	verdict->first_expiry = verified.first_expiry;
}

static void take_zone(rw_local_root_t *local, rw_local_job_t *job, const char *origin)
{
	rw_zonedata_free(local->zone);
	local->zone = job->owned;
	job->owned = NULL;
	local->needs_table = true;
	uint32_t serial = job->verdict.soa.serial;
	if (job->verdict.is_understood) {
		rw_log(RW_LOG_INFO, "local root: verified serial %u from %s", serial, origin);
	} else {
		rw_log(RW_LOG_WARNING, "local root: serial %u from %s cannot be used: %s", serial,
		       origin, job->verdict.cause.text);
	}
}

static void finish_verify(rw_local_root_t *local, rw_local_job_t *job)
{
	if (rw_local_plan_judge(&local->plan, local->source, &job->verdict)) {
		take_zone(local, job, local->source->source.text);
		local->unsaved.zone = true;
	}
	local->unsaved.memory |= job->verdict.is_authentic;
	rw_local_leave_source(local);
}

void rw_local_start_verify(rw_local_root_t *local, rw_zonedata_t *zone)
{
	start(local, &(rw_local_job_t){.finish = finish_verify, .subject = zone, .owned = zone},
	      verify);
}

static void finish_review(rw_local_root_t *local, rw_local_job_t *job)
{
	local->needs_review = local->is_doubted = false;
	local->unsaved.memory = true;
	if (!rw_local_plan_review(&local->plan, &job->verdict)) {
		rw_log(RW_LOG_WARNING, "local root: the copy fails under the changed anchors: %s",
		       job->verdict.cause.text);
		rw_zonedata_free(local->zone);
		local->zone = NULL;
		rw_local_begin_round(local, true);
	}
}

void rw_local_start_review(rw_local_root_t *local)
{
	start(local, &(rw_local_job_t){.finish = finish_review, .subject = local->zone}, verify);
}

static void restore(void *context)
{
	rw_local_job_t *job = context;
	rw_local_load_memory(job->folder, &job->memory);
	rw_local_load_list(job->folder, &job->list);
	job->subject = job->owned = rw_local_load_zone(job->folder);
	if (job->subject != NULL) {
		verify(job);
	}
}

static void finish_restore(rw_local_root_t *local, rw_local_job_t *job)
{
	rw_error_t error;
	if (rw_local_plan_restore(&local->plan, &job->memory, &job->verdict, &error)) {
		take_zone(local, job, "the saved copy");
	} else if (job->subject != NULL) {
		rw_log(RW_LOG_WARNING, "local root: the saved copy is rejected: %s", error.text);
	}
	local->is_restored = true;
	local->list.saved = job->list;
	rw_local_gather_sources(local);
	rw_local_begin_round(local, true);
}

void rw_local_start_restore(rw_local_root_t *local)
{
	start(local, &(rw_local_job_t){.finish = finish_restore}, restore);
}

/* The highest serial goes first, so that no crash leaves it behind the copy. */
static void save(void *context)
{
	rw_local_job_t *job = context;
	struct rw_local_unsaved *unsaved = &job->unsaved;
	rw_error_t *error = &job->save_failure;
	rw_local_save_memory(job->folder, &job->memory, error);
	unsaved->zone = unsaved->zone && !rw_local_save_zone(job->folder, job->subject, error);
	unsaved->list = unsaved->list && !rw_local_save_list(job->folder, &job->list, error);
}

/* What could not be written goes with the next save. */
static void finish_save(rw_local_root_t *local, rw_local_job_t *job)
{
	const char *failure = job->save_failure.text;
	if (*failure != '\0' && strcmp(failure, local->save_failure.text) != 0) {
		rw_log(RW_LOG_ERROR, "local root: %s", failure);
	}
	local->save_failure = job->save_failure;
	local->unsaved.zone = job->unsaved.zone;
	local->unsaved.list = job->unsaved.list;
}

void rw_local_start_save(rw_local_root_t *local)
{
	rw_local_job_t job = {
		.finish = finish_save,
		.subject = local->zone,
		.unsaved = {.zone = local->unsaved.zone && local->zone != NULL,
			    .list = local->unsaved.list},
		.memory = rw_local_plan_memory(&local->plan),
		.list = local->list.saved,
	};
	local->unsaved.memory = false;
	start(local, &job, save);
}

void rw_local_outdate_job(rw_local_root_t *local)
{
	if (local->job != NULL && local->job->finish != finish_save) {
		local->job->is_outdated = true;
	}
}
