#include "rootward/dnstap.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "collector.h"
#include "dnstap_encode.h"
#include "rootward/clock.h"
#include "rootward/log.h"
#include "rootward/rcu.h"
#include "rootward/thread.h"

enum {
	BATCH_FRAMES = 128, /* what fstrm puts in one system call */
	BATCH_BYTES = 2 * RW_DNSTAP_FRAME_MAX,
	NAP_MS = 4, /* the writer looks for itself, because waking it would cost a poll loop */
	RETRY_US = 1000000,
	FAREWELL_US = 1000000, /* for the last messages, when the server stops */
};

struct rw_dnstap {
	rw_thread_t thread;
	const char *path;
	rw_collector_t collector;
	uint64_t retry_us;
	rw_error_t logged; /* the latest failure, so that a lasting one is told once */
	bool stopping;
	bool connected;
	rw_counter_t written, unsent;
	rw_dnstap_origin_t origin;
	uint8_t batch[BATCH_BYTES];
	size_t tap_count;
	rw_tap_t *taps[];
};

static void note_failure(rw_dnstap_t *dnstap, const char *what, const rw_error_t *error)
{
	__atomic_store_n(&dnstap->connected, false, __ATOMIC_RELAXED);
	dnstap->retry_us = rw_clock_us() + RETRY_US;
	if (strcmp(error->text, dnstap->logged.text) != 0) {
		dnstap->logged = *error;
		rw_log(RW_LOG_WARNING, "dnstap: %s %s: %s; dropping messages until it is back",
		       what, dnstap->path, error->text);
	}
}

static void connect_if_due(rw_dnstap_t *dnstap)
{
	if (dnstap->connected || rw_clock_us() < dnstap->retry_us) {
		return;
	}
	rw_error_t error;
	if (!rw_collector_open(&dnstap->collector, dnstap->path, &error)) {
		note_failure(dnstap, "cannot connect to", &error);
		return;
	}
	__atomic_store_n(&dnstap->connected, true, __ATOMIC_RELAXED);
	dnstap->logged.text[0] = '\0';
	rw_log(RW_LOG_INFO, "dnstap: connected to %s", dnstap->path);
}

static uint64_t wall_offset_us(void)
{
	struct timespec wall;
	clock_gettime(CLOCK_REALTIME, &wall);
	return (uint64_t)wall.tv_sec * 1000000 + (uint64_t)wall.tv_nsec / 1000 - rw_clock_us();
}

static size_t encode_batch(rw_dnstap_t *dnstap, rw_tap_t *tap, struct iovec *frames)
{
	size_t count = 0;
	for (size_t used = 0; count < BATCH_FRAMES && used + RW_DNSTAP_FRAME_MAX <= BATCH_BYTES;) {
		const rw_tap_record_t *record = rw_tap_next(tap);
		if (record == NULL) {
			break;
		}
		uint8_t *frame = dnstap->batch + used;
		size_t size = rw_dnstap_encode(&dnstap->origin, record, frame);
		frames[count++] = (struct iovec){frame, size};
		used += size;
	}
	return count;
}

static void send_batch(rw_dnstap_t *dnstap, const struct iovec *frames, size_t count)
{
	rw_error_t error;
	if (dnstap->connected && !rw_collector_write(&dnstap->collector, frames, count, &error)) {
		note_failure(dnstap, "lost the collector at", &error);
	}
	rw_counter_add(dnstap->connected ? &dnstap->written : &dnstap->unsent, count);
}

/* One batch from each tap, so that no busy thread crowds out another. False if all are empty. */
static bool make_round(rw_dnstap_t *dnstap)
{
	dnstap->origin.wall_offset_us = wall_offset_us();
	bool found = false;
	for (size_t i = 0; i < dnstap->tap_count; i++) {
		struct iovec frames[BATCH_FRAMES];
		size_t count = encode_batch(dnstap, dnstap->taps[i], frames);
		if (count > 0) {
			send_batch(dnstap, frames, count);
			found = true;
		}
	}
	return found;
}

static void run(void *context)
{
	rw_dnstap_t *dnstap = context;
	rw_rcu_offline(); /* it reads no table, and may wait for long */
	while (!__atomic_load_n(&dnstap->stopping, __ATOMIC_ACQUIRE)) {
		connect_if_due(dnstap);
		if (!make_round(dnstap)) {
			poll(NULL, 0, NAP_MS);
		}
	}
	while (dnstap->connected && make_round(dnstap)) {
	}
	rw_collector_close(&dnstap->collector);
	rw_rcu_online();
}

static void set_identity(rw_dnstap_origin_t *origin, const char *identity)
{
	if (identity != NULL) {
		snprintf(origin->identity, sizeof(origin->identity), "%s", identity);
	} else {
		gethostname(origin->identity, sizeof(origin->identity) - 1);
	}
}

rw_dnstap_t *rw_dnstap_new(const rw_dnstap_setup_t *setup, rw_error_t *error)
{
	rw_dnstap_t *dnstap = calloc(1, sizeof(*dnstap) + setup->tap_count * sizeof(void *));
	for (size_t i = 0; dnstap != NULL && i < setup->tap_count; i++) {
		dnstap->taps[dnstap->tap_count++] = rw_tap_new();
		if (dnstap->taps[i] == NULL) {
			rw_dnstap_free(dnstap);
			dnstap = NULL;
		}
	}
	if (dnstap == NULL) {
		rw_fail(error, "out of memory for dnstap");
		return NULL;
	}
	dnstap->path = setup->socket;
	dnstap->collector.give_up_us = UINT64_MAX;
	set_identity(&dnstap->origin, setup->identity);
	return dnstap;
}

bool rw_dnstap_start(rw_dnstap_t *dnstap, rw_error_t *error)
{
	return rw_thread_start(&dnstap->thread, "rw-dnstap", NULL, run, dnstap, error);
}

void rw_dnstap_free(rw_dnstap_t *dnstap)
{
	if (dnstap == NULL) {
		return;
	}
	__atomic_store_n(&dnstap->collector.give_up_us, rw_clock_us() + FAREWELL_US,
			 __ATOMIC_RELAXED);
	__atomic_store_n(&dnstap->stopping, true, __ATOMIC_RELEASE);
	rw_thread_join(&dnstap->thread);
	for (size_t i = 0; i < dnstap->tap_count; i++) {
		rw_tap_free(dnstap->taps[i]);
	}
	free(dnstap);
}

rw_tap_t *const *rw_dnstap_taps(const rw_dnstap_t *dnstap)
{
	return dnstap->taps;
}

void rw_dnstap_read_stats(const rw_dnstap_t *dnstap, rw_dnstap_stats_t *stats)
{
	*stats = (rw_dnstap_stats_t){
		.connected = __atomic_load_n(&dnstap->connected, __ATOMIC_RELAXED),
		.written = rw_counter_get(&dnstap->written),
		.dropped_no_collector = rw_counter_get(&dnstap->unsent),
	};
	for (size_t i = 0; i < dnstap->tap_count; i++) {
		stats->dropped_ring_full += rw_tap_dropped(dnstap->taps[i]);
	}
}
