/* One thread's requests, their time-outs, and the breaker. Redis replies in order, and every
 * request has the same time-out, so one ring and one timer serve all. */
#include <stdio.h>
#include <stdlib.h>

#include "connection.h"
#include "entry.h"
#include "rootward/clock.h"
#include "rootward/log.h"
#include "shared.h"

#define REQUESTS_MAX 1024 /* in flight: 3 ms of more misses than a thread can take */
#define PATIENCE_MS 1000  /* past the time-out: for a handshake, or for a stall to end */
#define RETRY_MS 1000
#define STALLS_MAX 3 /* with no timely reply between them; one alone is a hiccup */

typedef enum request_kind {
	GREETING, /* a PING that waits for the handshake too */
	PROBE,	  /* a PING that has to be in time */
	LOOKUP,
	WRITE,
} request_kind_t;

typedef struct request {
	request_kind_t kind;
	uint64_t due_us;
	unsigned replies; /* still to come */
	/* Of a look-up, which reads PTTL and GETRANGE for each of its types. */
	rw_inquiry_t inquiry;
	rw_shared_key_t key;
	uint32_t left;
	uint8_t name[RW_NAME_MAX];
} request_t;

struct rw_shared_client {
	rw_shared_t *shared;
	rw_shared_counters_t *counters;
	uv_timer_t timer;
	rw_redis_t *redis; /* NULL while it waits to try again */
	bool is_up;
	bool has_told_refusal;
	unsigned stalls;
	/* Places in the ring, which only grow. Those from `oldest` to `timely` are overdue. */
	uint64_t oldest, timely, end;
	request_t ring[REQUESTS_MAX];
	rw_codec_t codec;
};

static void on_timer(uv_timer_t *timer);

static request_t *request_at(rw_shared_client_t *client, uint64_t place)
{
	return &client->ring[place % REQUESTS_MAX];
}

static bool is_stalled(const rw_shared_client_t *client)
{
	return client->oldest < client->timely;
}

static uint64_t patience_end_us(rw_shared_client_t *client)
{
	return request_at(client, client->oldest)->due_us + PATIENCE_MS * UINT64_C(1000);
}

/* The timer is not stopped as replies come: it may find nothing to do. */
static void set_timer(rw_shared_client_t *client)
{
	if (client->oldest == client->end) {
		return;
	}
	uint64_t due_us = client->timely < client->end ? request_at(client, client->timely)->due_us
						       : patience_end_us(client);
	uint64_t now_us = rw_clock_us();
	uint64_t delay_us = due_us > now_us ? due_us - now_us : 1;
	uv_update_time(client->timer.loop);
	uv_timer_start(&client->timer, on_timer, RW_ROUND_UP(delay_us, 1000) / 1000, 0);
}

static request_t *add_request(rw_shared_client_t *client, request_kind_t kind, unsigned replies)
{
	unsigned ms = client->shared->config->timeout_ms + (kind == GREETING ? PATIENCE_MS : 0);
	request_t *request = request_at(client, client->end++);
	request->kind = kind;
	request->due_us = rw_clock_us() + ms * UINT64_C(1000);
	request->replies = replies;
	request->inquiry.done = NULL;
	if (client->timely + 1 == client->end) {
		set_timer(client);
	}
	return request;
}

static void ping(rw_shared_client_t *client, request_kind_t kind)
{
	add_request(client, kind, 1);
	rw_redis_queue(client->redis, 1, (const char *[]){"PING"}, NULL);
	rw_redis_send(client->redis);
}

static void answer(request_t *request, rw_counter_t *result, const rw_shared_hit_t *hit)
{
	const rw_inquiry_t inquiry = request->inquiry;
	if (inquiry.done != NULL) {
		request->inquiry.done = NULL;
		rw_counter_add(result, 1);
		inquiry.done(inquiry.context, hit);
	}
}

static void go_down(void *context, const char *cause)
{
	rw_shared_client_t *client = context;
	rw_counter_add(&client->counters->outages, client->is_up);
	rw_shared_note_down(client->shared, client->is_up, cause);
	rw_redis_close(client->redis);
	client->redis = NULL;
	client->is_up = false;
	client->has_told_refusal = false;
	client->stalls = 0;
	for (; client->oldest < client->end; client->oldest++) {
		request_t *request = request_at(client, client->oldest);
		rw_counter_add(&client->counters->writes_lost, request->kind == WRITE);
		answer(request, &client->counters->bypassed, NULL);
	}
	client->timely = client->end;
	uv_timer_start(&client->timer, on_timer, RETRY_MS, 0);
}

static void hear_ping(rw_shared_client_t *client, request_kind_t kind, const redisReply *reply)
{
	if (reply->type != REDIS_REPLY_STATUS) {
		go_down(client, reply->type == REDIS_REPLY_ERROR ? reply->str : "it is no Redis");
	} else if (kind == GREETING) {
		ping(client, PROBE);
	} else {
		client->is_up = true;
		rw_shared_note_up(client->shared);
	}
}

static void hear_write(rw_shared_client_t *client, const redisReply *reply)
{
	bool is_stored = reply->type == REDIS_REPLY_STATUS;
	rw_counter_add(is_stored ? &client->counters->writes : &client->counters->writes_lost, 1);
	if (reply->type == REDIS_REPLY_ERROR && !client->has_told_refusal) {
		client->has_told_refusal = true;
		rw_log_provoked(RW_LOG_WARNING, "the shared cache refuses entries: %s", reply->str);
	}
}

static bool read_value(rw_shared_client_t *client, const request_t *request,
		       const redisReply *reply, rw_shared_hit_t *hit)
{
	rw_reading_t reading = RW_ENTRY_FALSE;
	if (reply->type == REDIS_REPLY_STRING && reply->len == 0) {
		return false;
	}
	if (reply->type == REDIS_REPLY_STRING) {
		reading = rw_entry_read(&client->codec, &request->key,
					(rw_value_t){(const uint8_t *)reply->str, reply->len},
					(rw_entry_time_t){rw_clock_wall(), request->left}, hit);
	}
	rw_counter_add(&client->counters->rejected, reading == RW_ENTRY_FALSE);
	return reading == RW_ENTRY_GOOD;
}

static void hear_lookup(rw_shared_client_t *client, request_t *request, const redisReply *reply)
{
	if (request->replies % 2 == 1) {
		bool expires = reply->type == REDIS_REPLY_INTEGER && reply->integer >= 0;
		request->left =
			expires ? (uint32_t)RW_MIN(reply->integer / 1000, INT32_MAX) : INT32_MAX;
		return;
	}
	rw_shared_hit_t hit;
	if (request->inquiry.done != NULL && read_value(client, request, reply, &hit)) {
		answer(request, &client->counters->hits, &hit);
	} else if (request->replies == 0) {
		answer(request, &client->counters->misses, NULL);
	}
	request->key.type = RW_TYPE_CNAME;
}

static void on_reply(void *context, const redisReply *reply)
{
	rw_shared_client_t *client = context;
	request_t *request = request_at(client, client->oldest);
	request_kind_t kind = request->kind;
	request->replies--;
	if (kind == LOOKUP) { /* it keeps its place meanwhile, since the asker may ask again */
		hear_lookup(client, request, reply);
	}
	if (request->replies > 0) {
		return;
	}
	if (!is_stalled(client)) {
		client->stalls = 0;
		client->timely++;
	}
	client->oldest++;
	if (kind == WRITE) {
		hear_write(client, reply);
	} else if (kind != LOOKUP) {
		hear_ping(client, kind, reply);
	}
}

static void try_again(rw_shared_client_t *client)
{
	rw_error_t error;
	const rw_redis_hooks_t hooks = {on_reply, go_down, client};
	client->redis = rw_redis_open(client->timer.loop, client->shared->config, &hooks, &error);
	if (client->redis != NULL) {
		ping(client, GREETING);
	} else {
		go_down(client, error.text);
	}
}

static void time_out(rw_shared_client_t *client, uint64_t now_us)
{
	while (client->timely < client->end &&
	       request_at(client, client->timely)->due_us <= now_us) {
		client->stalls += !is_stalled(client);
		answer(request_at(client, client->timely++), &client->counters->timeouts, NULL);
	}
	if (is_stalled(client) &&
	    (!client->is_up || client->stalls >= STALLS_MAX || patience_end_us(client) <= now_us)) {
		go_down(client, "it does not answer within cache.redis.timeout");
	} else {
		set_timer(client);
	}
}

static void on_timer(uv_timer_t *timer)
{
	rw_shared_client_t *client = timer->data;
	if (client->redis == NULL) {
		try_again(client);
		return;
	}
	/* It may be this thread that is late, and not Redis. */
	uint64_t now_us = rw_clock_us();
	rw_redis_receive(client->redis);
	if (client->redis != NULL) {
		time_out(client, now_us);
	}
}

static bool has_room(const rw_shared_client_t *client)
{
	return client->is_up && client->end - client->oldest < REQUESTS_MAX &&
	       rw_redis_has_room(client->redis);
}

/* GETRANGE has Redis cut a value that is too long. */
static void queue_read(rw_shared_client_t *client, const rw_shared_key_t *key)
{
	char text[RW_ENTRY_KEY_MAX];
	char last[16];
	rw_entry_key(key, text);
	snprintf(last, sizeof(last), "%d", RW_ENTRY_MAX);
	rw_redis_queue(client->redis, 2, (const char *[]){"PTTL", text}, NULL);
	rw_redis_queue(client->redis, 4, (const char *[]){"GETRANGE", text, "0", last}, NULL);
}

rw_inquiry_t *rw_shared_get(rw_shared_client_t *client, const rw_shared_key_t *key, bool or_alias,
			    rw_inquiry_t inquiry)
{
	if (!has_room(client) || is_stalled(client)) {
		rw_counter_add(&client->counters->bypassed, 1);
		return NULL;
	}
	request_t *request = add_request(client, LOOKUP, or_alias ? 4 : 2);
	request->inquiry = inquiry;
	rw_name_copy(request->name, key->name);
	request->key = (rw_shared_key_t){key->fingerprint, request->name, key->type};
	queue_read(client, key);
	if (or_alias) {
		queue_read(client, &(rw_shared_key_t){key->fingerprint, key->name, RW_TYPE_CNAME});
	}
	rw_redis_send(client->redis);
	return &request->inquiry;
}

static void send_write(rw_shared_client_t *client, const rw_shared_key_t *key, rw_value_t value,
		       uint32_t ttl)
{
	char text[RW_ENTRY_KEY_MAX];
	char seconds[16];
	rw_entry_key(key, text);
	snprintf(seconds, sizeof(seconds), "%u", ttl);
	const char *words[] = {"SETEX", text, seconds, (const char *)value.bytes};
	const size_t sizes[] = {strlen(words[0]), strlen(text), strlen(seconds), value.size};
	add_request(client, WRITE, 1);
	rw_redis_queue(client->redis, RW_COUNT_OF(words), words, sizes);
	rw_redis_send(client->redis);
}

void rw_shared_put(rw_shared_client_t *client, const rw_shared_key_t *key, const uint8_t *packed,
		   uint32_t ttl)
{
	if (!has_room(client)) {
		rw_counter_add(&client->counters->writes_lost, 1);
		return;
	}
	uint32_t wall = (uint32_t)rw_clock_wall();
	const rw_item_t item = {packed, (uint32_t)rw_packed_size(packed), wall,
				wall + RW_MIN(ttl, UINT32_MAX - wall)};
	rw_value_t value = rw_entry_write(&client->codec, key, &item);
	if (value.size > 0) {
		send_write(client, key, value, ttl);
	}
}

rw_shared_client_t *rw_shared_client_new(rw_shared_t *shared, size_t index, uv_loop_t *loop)
{
	rw_shared_client_t *client = calloc(1, sizeof(*client));
	if (client == NULL) {
		return NULL;
	}
	client->shared = shared;
	client->counters = &shared->counters[index];
	client->codec.secret = &shared->config->secret;
	uv_timer_init(loop, &client->timer);
	client->timer.data = client;
	uv_timer_start(&client->timer, on_timer, 0, 0);
	return client;
}

static void free_client(uv_handle_t *timer)
{
	free(timer->data);
}

void rw_shared_client_close(rw_shared_client_t *client)
{
	if (client != NULL) {
		rw_redis_close(client->redis);
		uv_close((uv_handle_t *)&client->timer, free_client);
	}
}
