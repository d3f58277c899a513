/* A flush walks the keys with SCAN on a connection of its own, and unlinks each page. */
#include <stdlib.h>

#include "connection.h"
#include "entry.h"
#include "rootward/clock.h"
#include "shared.h"

#define PAGE_KEYS "500"	   /* so that a step holds Redis up for well under a look-up's time-out */
#define STEP_MS 2000	   /* for one reply; an operator waits, and no client */
#define DURATION_MAX_S 300 /* ends a walk whose cursor never comes back to 0 */
#define CURSOR_MAX 21	   /* 64 bits in decimal, and the NUL */

typedef struct rw_flush {
	LIST_ENTRY(rw_flush) entry;
	const rw_redis_config_t *config;
	rw_redis_t *redis;
	uv_timer_t timer;
	uint64_t deadline_us;
	rw_shared_flushed_fn *done;
	void *context;
	size_t removed;
	bool is_unlinking;
	char cursor[CURSOR_MAX];
	char pattern[RW_ENTRY_KEY_MAX];
	const char *words[1 + RW_REPLY_ITEMS_MAX];
	size_t sizes[1 + RW_REPLY_ITEMS_MAX];
} flush_t;

static void free_flush(uv_handle_t *timer)
{
	free(timer->data);
}

static bool blame_redis(const rw_redis_config_t *config, rw_error_t *error)
{
	return rw_fail_within(error, "Redis at %s", RW_PLACE_TEXT(&config->place));
}

/* `cause` is NULL after a success. */
static void finish(void *context, const char *cause)
{
	flush_t *flush = context;
	rw_error_t error;
	if (cause != NULL) {
		rw_fail(&error, "%s", cause);
		blame_redis(flush->config, &error);
	}
	LIST_REMOVE(flush, entry);
	rw_redis_close(flush->redis);
	uv_close((uv_handle_t *)&flush->timer, free_flush);
	flush->done(flush->context, flush->removed, cause != NULL ? &error : NULL);
}

static void on_silence(uv_timer_t *timer)
{
	finish(timer->data, "it does not answer");
}

static void send_step(flush_t *flush, size_t count, const char **words, const size_t *sizes)
{
	rw_redis_queue(flush->redis, (int)count, words, sizes);
	rw_redis_send(flush->redis);
	uv_update_time(flush->timer.loop);
	uv_timer_start(&flush->timer, on_silence, STEP_MS, 0);
}

static void scan(flush_t *flush)
{
	const char *words[] = {"SCAN", flush->cursor, "MATCH", flush->pattern, "COUNT", PAGE_KEYS};
	flush->is_unlinking = false;
	send_step(flush, RW_COUNT_OF(words), words, NULL);
}

static void go_on(flush_t *flush)
{
	if (strcmp(flush->cursor, "0") == 0) {
		finish(flush, NULL);
	} else if (rw_clock_us() >= flush->deadline_us) {
		finish(flush, "it has too many keys to search");
	} else {
		scan(flush);
	}
}

static bool is_page(const redisReply *reply)
{
	if (reply->type != REDIS_REPLY_ARRAY || reply->elements != 2) {
		return false;
	}
	const redisReply *cursor = reply->element[0];
	const redisReply *keys = reply->element[1];
	bool is_sound = cursor->type == REDIS_REPLY_STRING && cursor->len < CURSOR_MAX &&
			keys->type == REDIS_REPLY_ARRAY;
	for (size_t i = 0; is_sound && i < keys->elements; i++) {
		is_sound = keys->element[i]->type == REDIS_REPLY_STRING;
	}
	return is_sound;
}

static void take_page(flush_t *flush, const redisReply *cursor, const redisReply *keys)
{
	memcpy(flush->cursor, cursor->str, cursor->len + 1);
	if (keys->elements == 0) {
		go_on(flush);
		return;
	}
	flush->words[0] = "UNLINK";
	flush->sizes[0] = strlen(flush->words[0]);
	for (size_t i = 0; i < keys->elements; i++) {
		flush->words[1 + i] = keys->element[i]->str;
		flush->sizes[1 + i] = keys->element[i]->len;
	}
	flush->is_unlinking = true;
	send_step(flush, 1 + keys->elements, flush->words, flush->sizes);
}

static void on_reply(void *context, const redisReply *reply)
{
	flush_t *flush = context;
	if (reply->type == REDIS_REPLY_ERROR) {
		finish(flush, reply->str);
	} else if (!rw_redis_has_room(flush->redis)) {
		finish(flush, "it answers without reading");
	} else if (flush->is_unlinking && reply->type == REDIS_REPLY_INTEGER) {
		flush->removed += (size_t)RW_MIN(RW_MAX(reply->integer, 0), RW_REPLY_ITEMS_MAX);
		go_on(flush);
	} else if (!flush->is_unlinking && is_page(reply)) {
		take_page(flush, reply->element[0], reply->element[1]);
	} else {
		finish(flush, "it sent a reply of the wrong form");
	}
}

bool rw_shared_flush(rw_shared_t *shared, uv_loop_t *loop, const uint8_t *name, bool subtree,
		     rw_shared_flushed_fn *done, void *context, rw_error_t *error)
{
	flush_t *flush = calloc(1, sizeof(*flush));
	if (flush == NULL) {
		return rw_fail(error, "out of memory");
	}
	const rw_redis_hooks_t hooks = {on_reply, finish, flush};
	flush->redis = rw_redis_open(loop, shared->config, &hooks, error);
	if (flush->redis == NULL) {
		free(flush);
		return blame_redis(shared->config, error);
	}
	flush->config = shared->config;
	flush->deadline_us = rw_clock_us() + DURATION_MAX_S * UINT64_C(1000000);
	flush->done = done;
	flush->context = context;
	flush->cursor[0] = '0';
	rw_entry_pattern(name, subtree, flush->pattern);
	uv_timer_init(loop, &flush->timer);
	flush->timer.data = flush;
	LIST_INSERT_HEAD(&shared->flushes, flush, entry);
	scan(flush);
	return true;
}

void rw_shared_end_flushes(rw_shared_t *shared)
{
	while (!LIST_EMPTY(&shared->flushes)) {
		finish(LIST_FIRST(&shared->flushes), "the server is stopping");
	}
}
