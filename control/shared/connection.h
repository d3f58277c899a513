/* One pipelined connection to Redis on a libuv loop. It never blocks and keeps no time. It belongs
 * to the loop's thread. */
#pragma once

#include <hiredis/hiredis.h>
#include <uv.h>

#include "rootward/config.h"

#define RW_REPLY_ITEMS_MAX 4096 /* in one array; SCAN is asked for far fewer */

#define RW_PLACE_TEXT(place) ((place)->path != NULL ? (place)->path : RW_ADDR_TEXT(&(place)->addr))

typedef struct rw_redis rw_redis_t;

/* Either may send, or close the connection. Neither is called from within the calls that queue and
 * send. */
typedef struct rw_redis_hooks {
	/* For each command, in order. It borrows the reply, which may be of any type. */
	void (*reply)(void *context, const redisReply *reply);
	/* It has to close the connection. */
	void (*lost)(void *context, const char *cause);
	void *context;
} rw_redis_hooks_t;

/* Starts to connect and to log in. Commands may follow at once. */
rw_redis_t *rw_redis_open(uv_loop_t *loop, const rw_redis_config_t *config,
			  const rw_redis_hooks_t *hooks, rw_error_t *error);
/* No hook is called afterwards. The memory goes once the loop has turned again. Takes NULL too. */
void rw_redis_close(rw_redis_t *redis);

/* False while too much waits to be written. Whoever sends asks first. */
bool rw_redis_has_room(const rw_redis_t *redis);
/* Queues a command. Without `sizes`, the words are strings. A failure loses the connection. */
void rw_redis_queue(rw_redis_t *redis, int count, const char **words, const size_t *sizes);
/* Writes what it can of the queue now, and the rest as the socket allows. */
void rw_redis_send(rw_redis_t *redis);
/* Takes in what has arrived, without waiting for the loop. */
void rw_redis_receive(rw_redis_t *redis);
