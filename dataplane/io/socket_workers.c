/* Workers on kernel sockets. They never spin, so a resolver thread on the same core gets all the
 * time that they do not need. */
#include <stdio.h>
#include <stdlib.h>

#include "rootward/clock.h"
#include "rootward/rcu.h"
#include "rootward/thread.h"
#include "socket_set.h"

enum {
	SLEEP_MS = 500,	     /* well inside the second that is promised between passes */
	PASSES_PER_POLL = 8, /* how long a quiet socket can wait behind a busy one */
	/* A burst of queries brings at most one burst of misses; more lets a backlog shrink. */
	OUTCOMES_PER_PASS = 4 * RW_BURST_MAX,
};

typedef struct worker {
	rw_thread_t thread;
	rw_responder_t *responder;
	rw_socket_set_t *sockets;
	rw_end_t *front;
	rw_traffic_t *traffic;
	struct pollfd fds[RW_LISTEN_MAX + 1]; /* the sockets, then the front */
	size_t socket_count;
	unsigned core;
	bool stopping;
} worker_t;

typedef struct socket_workers {
	rw_workers_t operations;
	bool pinned;
	size_t count;
	worker_t each[];
} socket_workers_t;

/* A socket that gave a burst stays marked as ready, which saves a poll under load. Returns whether
 * any is. */
static bool serve_ready_sockets(worker_t *worker, uint64_t now_us)
{
	bool busy = false;
	for (size_t i = 0; i < worker->socket_count; i++) {
		if (worker->fds[i].revents != 0 &&
		    rw_socket_set_serve(worker->sockets, i, now_us) > 1) {
			busy = true;
		} else {
			worker->fds[i].revents = 0;
		}
	}
	return busy;
}

static void send_outcomes(worker_t *worker, uint64_t now_us)
{
	uint8_t message[RW_JOB_CAPACITY_MIN];
	uint8_t route[RW_ROUTE_MAX];
	for (size_t i = 0; i < OUTCOMES_PER_PASS; i++) {
		rw_job_t job = {.message = message, .capacity = sizeof(message)};
		if (!rw_responder_resume(worker->responder, &job, route, now_us)) {
			break;
		}
		if (job.verdict == RW_VERDICT_REPLY) {
			rw_socket_set_queue(worker->sockets, &job, route);
		}
	}
	rw_socket_set_flush(worker->sockets);
}

static void sleep_until_work(worker_t *worker)
{
	if (!rw_end_doze(worker->front)) {
		poll(worker->fds, worker->socket_count, 0);
		return;
	}
	rw_rcu_offline();
	poll(worker->fds, worker->socket_count + 1, SLEEP_MS);
	rw_rcu_online();
	rw_end_wake(worker->front);
}

static void run_worker(void *context)
{
	worker_t *worker = context;
	const rw_counter_t *queries = &worker->traffic->queries[RW_TRANSPORT_UDP];
	uint64_t now_us = rw_clock_us();
	for (unsigned pass = 0; !__atomic_load_n(&worker->stopping, __ATOMIC_ACQUIRE); pass++) {
		uint64_t start_us = now_us;
		uint64_t queries_before = rw_counter_get(queries);
		bool busy = serve_ready_sockets(worker, now_us);
		send_outcomes(worker, now_us);
		rw_end_flush(worker->front);
		rw_counter_add(&worker->traffic->passes, 1);
		rw_rcu_quiescent();
		if (rw_counter_get(queries) != queries_before || busy) {
			now_us = rw_clock_us();
			rw_histogram_add_span(&worker->traffic->pass_times, start_us, now_us);
		}
		if (!busy) {
			sleep_until_work(worker);
			now_us = rw_clock_us();
		} else if (worker->socket_count > 1 && pass % PASSES_PER_POLL == 0) {
			poll(worker->fds, worker->socket_count, 0);
		}
	}
}

static bool start_workers(rw_workers_t *operations, rw_error_t *error)
{
	socket_workers_t *workers = RW_CONTAINER_OF(operations, socket_workers_t, operations);
	for (size_t i = 0; i < workers->count; i++) {
		worker_t *worker = &workers->each[i];
		char name[16];
		snprintf(name, sizeof(name), "rw-worker-%u", (uint8_t)i);
		if (!rw_thread_start(&worker->thread, name, workers->pinned ? &worker->core : NULL,
				     run_worker, worker, error)) {
			return false;
		}
	}
	return true;
}

static void close_workers(rw_workers_t *operations)
{
	socket_workers_t *workers = RW_CONTAINER_OF(operations, socket_workers_t, operations);
	for (size_t i = 0; i < workers->count; i++) {
		worker_t *worker = &workers->each[i];
		__atomic_store_n(&worker->stopping, true, __ATOMIC_RELEASE);
		rw_end_interrupt(worker->front);
		rw_thread_join(&worker->thread);
		rw_socket_set_close(worker->sockets);
		rw_responder_free(worker->responder);
	}
	free(workers);
}

static const char *no_port_driver(const rw_workers_t *operations, size_t index)
{
	(void)operations;
	(void)index;
	return NULL;
}

static bool open_worker(worker_t *worker, const rw_workers_setup_t *setup, size_t index,
			rw_error_t *error)
{
	worker->front = rw_handoff_front(setup->handoff, index);
	worker->traffic = &setup->traffic[index];
	worker->core = setup->cores != NULL ? setup->cores[index] : 0;
	worker->responder = rw_responder_new(setup->tables, worker->front, worker->traffic);
	if (worker->responder == NULL) {
		return rw_fail(error, "out of memory");
	}
	worker->sockets = rw_socket_set_open(setup, index, worker->responder, error);
	if (worker->sockets == NULL) {
		return false;
	}
	worker->socket_count = rw_socket_set_pollfds(worker->sockets, worker->fds);
	worker->fds[worker->socket_count] =
		(struct pollfd){.fd = rw_end_fd(worker->front), .events = POLLIN};
	return true;
}

rw_workers_t *rw_workers_open_sockets(const rw_workers_setup_t *setup, rw_error_t *error)
{
	socket_workers_t *workers = calloc(1, sizeof(*workers) + setup->count * sizeof(worker_t));
	if (workers == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	workers->operations = (rw_workers_t){start_workers, close_workers, no_port_driver, NULL};
	workers->pinned = setup->cores != NULL;
	while (workers->count < setup->count) {
		size_t index = workers->count++;
		if (!open_worker(&workers->each[index], setup, index, error)) {
			close_workers(&workers->operations);
			return NULL;
		}
	}
	return &workers->operations;
}
