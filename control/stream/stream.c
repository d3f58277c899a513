#include "rootward/stream.h"

#include <stdlib.h>
#include <sys/resource.h>

#include "exchange.h"
#include "listener.h"
#include "rootward/listen.h"
#include "rootward/log.h"
#include "rootward/loop.h"
#include "rootward/thread.h"

struct rw_stream {
	uv_loop_t loop;
	uv_idle_t busy; /* keeps the loop from sleeping while handshakes wait */
	bool has_loop;
	bool stopping;
	rw_thread_t thread;
	rw_end_t *front;
	rw_tls_service_t tls;
	rw_protocol_t protocols[RW_TRANSPORTS];
	rw_sessions_t sessions;
	rw_exchange_t exchange;
	size_t listener_count;
	rw_listener_t listeners[];
};

/* Clients get at most half of the descriptors, since each upstream query needs one too. */
static uint32_t connection_limit(unsigned wanted)
{
	struct rlimit files;
	if (getrlimit(RLIMIT_NOFILE, &files) != 0 || wanted <= files.rlim_cur / 2) {
		return RW_MAX(wanted, 1);
	}
	uint32_t limit = files.rlim_cur / 2;
	rw_log(RW_LOG_WARNING,
	       "serving at most %u TCP connections, not %u; raise the limit on open files "
	       "(ulimit -n) to twice that",
	       limit, wanted);
	return limit;
}

static bool open_listeners(rw_stream_t *stream, const rw_stream_setup_t *setup,
			   rw_transport_t transport, rw_error_t *error)
{
	const rw_stream_addresses_t *listen = &setup->listen[transport];
	rw_protocol_t *protocol = &stream->protocols[transport];
	*protocol = (rw_protocol_t){transport, transport != RW_TRANSPORT_TCP ? &stream->tls : NULL,
				    setup->doh_path};
	for (size_t i = 0; i < listen->count; i++) {
		int fd = RW_LISTEN_SKIPPED;
		if (!rw_listen_open(listen->items, listen->count, i, RW_LISTEN_TCP, &fd, error)) {
			return false;
		}
		if (fd == RW_LISTEN_SKIPPED) {
			continue;
		}
		if (!rw_listener_open(&stream->listeners[stream->listener_count], fd, protocol,
				      &stream->sessions, setup->tables, error)) {
			return false;
		}
		stream->listener_count++;
	}
	return true;
}

static bool build(rw_stream_t *stream, const rw_stream_setup_t *setup, rw_error_t *error)
{
	int status = uv_loop_init(&stream->loop);
	if (status != 0) {
		return rw_fail(error, "cannot make the TCP event loop: %s", uv_strerror(status));
	}
	stream->has_loop = true;
	uv_idle_init(&stream->loop, &stream->busy);
	stream->front = setup->front;
	stream->exchange.traffic = setup->traffic;
	stream->exchange.sessions = &stream->sessions;
	stream->exchange.responder = rw_responder_new(setup->tables, setup->front, setup->traffic);
	if (stream->exchange.responder == NULL ||
	    !rw_sessions_init(&stream->sessions, &stream->loop,
			      connection_limit(setup->max_connections), setup->idle_timeout_s)) {
		return rw_fail(error, "out of memory");
	}
	return rw_stream_use_credentials(stream, setup->credentials, error) &&
	       open_listeners(stream, setup, RW_TRANSPORT_DOH, error) &&
	       open_listeners(stream, setup, RW_TRANSPORT_DOT, error) &&
	       open_listeners(stream, setup, RW_TRANSPORT_TCP, error);
}

rw_stream_t *rw_stream_open(const rw_stream_setup_t *setup, rw_error_t *error)
{
	size_t count = 0;
	for (rw_transport_t transport = 0; transport < RW_TRANSPORTS; transport++) {
		count += setup->listen[transport].count;
	}
	rw_stream_t *stream = calloc(1, sizeof(*stream) + count * sizeof(rw_listener_t));
	if (stream == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	if (!build(stream, setup, error)) {
		rw_stream_close(stream);
		return NULL;
	}
	return stream;
}

bool rw_stream_use_credentials(rw_stream_t *stream, const rw_credentials_t *credentials,
			       rw_error_t *error)
{
	return credentials == NULL || rw_tls_service_use(&stream->tls, credentials, error);
}

static void on_busy(uv_idle_t *busy)
{
	(void)busy;
}

static bool take_turn(void *context)
{
	rw_stream_t *stream = context;
	if (rw_exchange_turn(&stream->exchange)) {
		uv_idle_start(&stream->busy, on_busy);
	} else {
		uv_idle_stop(&stream->busy);
	}
	rw_sessions_expire(&stream->sessions);
	rw_counter_add(&stream->exchange.traffic->passes, 1);
	return !__atomic_load_n(&stream->stopping, __ATOMIC_ACQUIRE);
}

static void run_stream(void *context)
{
	rw_stream_t *stream = context;
	rw_loop_hooks_t hooks = {.end = stream->front, .turn = take_turn, .context = stream};
	rw_loop_run(&stream->loop, &hooks);
}

bool rw_stream_start(rw_stream_t *stream, rw_error_t *error)
{
	return rw_thread_start(&stream->thread, "rw-stream", NULL, run_stream, stream, error);
}

void rw_stream_close(rw_stream_t *stream)
{
	if (stream == NULL) {
		return;
	}
	if (stream->thread.started) {
		__atomic_store_n(&stream->stopping, true, __ATOMIC_RELEASE);
		rw_end_interrupt(stream->front);
		rw_thread_join(&stream->thread);
	}
	for (size_t i = 0; i < stream->listener_count; i++) {
		rw_listener_close(&stream->listeners[i]);
	}
	rw_sessions_deinit(&stream->sessions);
	if (stream->has_loop) {
		uv_close((uv_handle_t *)&stream->busy, NULL);
		rw_loop_close(&stream->loop);
	}
	rw_tls_service_deinit(&stream->tls);
	rw_responder_free(stream->exchange.responder);
	free(stream);
}

void rw_stream_read_stats(const rw_stream_t *stream, rw_stream_stats_t *stats)
{
	const rw_sessions_t *sessions = &stream->sessions;
	*stats = (rw_stream_stats_t){
		.open = rw_counter_get(&sessions->open),
		.accepted = rw_counter_get(&sessions->accepted),
		.closed_idle = rw_counter_get(&sessions->closed_idle),
		.closed_for_room = rw_counter_get(&sessions->closed_for_room),
		.handshakes_full = rw_counter_get(&stream->tls.full),
		.handshakes_resumed = rw_counter_get(&stream->tls.resumed),
		.handshakes_failed = rw_counter_get(&stream->tls.failed),
	};
}
