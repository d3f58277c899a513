/* hiredis formats, buffers and parses on a non-blocking socket. Its own callback queue (async.h) is
 * not used: it aborts the process on a reply that nobody asked for, and bounds nothing. */
#include "connection.h"

#include <errno.h>
#include <hiredis/sds.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/un.h>
#include <unistd.h>

#define OUTPUT_MAX (1 << 20) /* thousands of entries, which is seconds of work */
#define REPLY_MAX (1 << 20)  /* bytes: a page of SCAN with the longest keys */
#define READS_MAX 16	     /* at one go, of 16 KiB each, so that other sockets get their turn */

#if HIREDIS_MAJOR == 0
typedef int item_count_t;
#else
typedef size_t item_count_t;
#endif

struct rw_redis {
	uv_poll_t poll;
	int events;
	redisContext *context;
	rw_redis_hooks_t hooks;
	redisReplyObjectFunctions makers;
	const redisReplyObjectFunctions *own_makers; /* of hiredis */
	size_t awaited;				     /* replies */
	size_t reply_bytes;			     /* received since the last whole reply */
	bool is_logging_in;
	bool lacks_memory;
};

static bool is_open(const rw_redis_t *redis)
{
	return !uv_is_closing((const uv_handle_t *)&redis->poll);
}

static void lose(rw_redis_t *redis, const char *cause)
{
	redis->hooks.lost(redis->hooks.context, cause);
}

/* hiredis would allocate for any count that it is told. */
static void *make_array(const redisReadTask *task, item_count_t count)
{
	const rw_redis_t *redis = task->privdata;
	return count <= RW_REPLY_ITEMS_MAX ? redis->own_makers->createArray(task, count) : NULL;
}

static void take_reply(rw_redis_t *redis, const redisReply *reply)
{
	if (redis->awaited == 0) {
		lose(redis, "it sent a reply that nobody asked for");
		return;
	}
	redis->awaited--;
	if (!redis->is_logging_in) {
		redis->hooks.reply(redis->hooks.context, reply);
	} else if (reply->type == REDIS_REPLY_STATUS) {
		redis->is_logging_in = false;
	} else {
		lose(redis, "it refused the password");
	}
}

static size_t unread(const rw_redis_t *redis)
{
	return redis->context->reader->len - redis->context->reader->pos;
}

static void take_replies(rw_redis_t *redis)
{
	while (is_open(redis)) {
		void *reply = NULL;
		if (redisGetReplyFromReader(redis->context, &reply) != REDIS_OK ||
		    (reply == NULL && redis->reply_bytes > REPLY_MAX)) {
			lose(redis, "it sent a reply that is garbled or too large");
		}
		if (reply == NULL) {
			return;
		}
		redis->reply_bytes = unread(redis);
		take_reply(redis, reply);
		freeReplyObject(reply);
	}
}

void rw_redis_receive(rw_redis_t *redis)
{
	for (int i = 0; i < READS_MAX && is_open(redis); i++) {
		size_t before = unread(redis);
		if (redis->lacks_memory || redisBufferRead(redis->context) != REDIS_OK) {
			lose(redis, redis->lacks_memory ? "out of memory" : redis->context->errstr);
			return;
		}
		if (unread(redis) == before) {
			return;
		}
		redis->reply_bytes += unread(redis) - before;
		take_replies(redis);
		if (redis->awaited == 0) {
			return;
		}
	}
}

static void on_poll(uv_poll_t *poll, int status, int events)
{
	rw_redis_t *redis = poll->data;
	if (events & UV_WRITABLE) {
		rw_redis_send(redis);
	}
	rw_redis_receive(redis);
	if (status < 0 && is_open(redis)) {
		lose(redis, "the connection broke");
	}
}

void rw_redis_send(rw_redis_t *redis)
{
	/* A failure stays in the context, and the next event finds it. */
	int is_done = 0;
	redisBufferWrite(redis->context, &is_done);
	int events = UV_READABLE | (is_done && !redis->lacks_memory ? 0 : UV_WRITABLE);
	if (events != redis->events) {
		redis->events = events;
		uv_poll_start(&redis->poll, events, on_poll);
	}
}

bool rw_redis_has_room(const rw_redis_t *redis)
{
	return sdslen(redis->context->obuf) < OUTPUT_MAX;
}

void rw_redis_queue(rw_redis_t *redis, int count, const char **words, const size_t *sizes)
{
	redis->awaited++;
	redis->lacks_memory |=
		redisAppendCommandArgv(redis->context, count, words, sizes) != REDIS_OK;
}

static socklen_t to_sockaddr(const rw_redis_place_t *place, struct sockaddr_storage *sockaddr)
{
	if (place->path == NULL) {
		return rw_addr_to_sockaddr(&place->addr, sockaddr);
	}
	struct sockaddr_un local = {.sun_family = AF_UNIX};
	strncpy(local.sun_path, place->path, sizeof(local.sun_path) - 1);
	memcpy(sockaddr, &local, sizeof(local));
	return sizeof(local);
}

/* Returns the descriptor, or -1. */
static int start_connecting(const rw_redis_place_t *place, rw_error_t *error)
{
	struct sockaddr_storage sockaddr;
	socklen_t size = to_sockaddr(place, &sockaddr);
	int fd = socket(sockaddr.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0) {
		rw_fail(error, "%s", strerror(errno));
		return -1;
	}
	if (connect(fd, (struct sockaddr *)&sockaddr, size) != 0 && errno != EINPROGRESS) {
		rw_fail(error, "%s", strerror(errno));
		close(fd);
		return -1;
	}
	if (place->path == NULL) {
		setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
	}
	return fd;
}

static void bound_replies(rw_redis_t *redis)
{
	redisReader *reader = redis->context->reader;
	redis->own_makers = reader->fn;
	redis->makers = *reader->fn;
	redis->makers.createArray = make_array;
	reader->fn = &redis->makers;
	reader->privdata = redis;
}

static void log_in(rw_redis_t *redis, const rw_secret_t *password)
{
	redis->is_logging_in = password->size > 0;
	if (redis->is_logging_in) {
		rw_redis_queue(redis, 2, (const char *[]){"AUTH", (const char *)password->bytes},
			       (size_t[]){strlen("AUTH"), password->size});
	}
}

rw_redis_t *rw_redis_open(uv_loop_t *loop, const rw_redis_config_t *config,
			  const rw_redis_hooks_t *hooks, rw_error_t *error)
{
	int fd = start_connecting(&config->place, error);
	if (fd < 0) {
		return NULL;
	}
	rw_redis_t *redis = calloc(1, sizeof(*redis));
	redisContext *context = redis != NULL ? redisConnectFd(fd) : NULL;
	if (context == NULL || uv_poll_init(loop, &redis->poll, fd) != 0) {
		close(context != NULL ? redisFreeKeepFd(context) : fd);
		free(redis);
		rw_fail(error, "out of memory");
		return NULL;
	}
	context->flags &= ~REDIS_BLOCK;
	redis->context = context;
	redis->hooks = *hooks;
	redis->poll.data = redis;
	bound_replies(redis);
	log_in(redis, &config->password);
	return redis;
}

static void free_redis(uv_handle_t *poll)
{
	rw_redis_t *redis = poll->data;
	redisFree(redis->context);
	free(redis);
}

void rw_redis_close(rw_redis_t *redis)
{
	if (redis != NULL) {
		uv_close((uv_handle_t *)&redis->poll, free_redis);
	}
}
