/* libmicrohttpd runs without a thread of its own: the loop watches its epoll descriptor. */
#include "rootward/web.h"

#include <microhttpd.h>
#include <stdlib.h>

#include "rootward/listen.h"

enum {
	CLIENTS_MAX = 64,    /* a further one pushes out the oldest, so idlers lock nobody out */
	LIFETIME_MS = 10000, /* of a connection, however it trickles: Prometheus's scrape timeout */
	SWEEP_MS = 1000,
	REQUEST_BYTES = 16384, /* for the headers */
};

typedef struct client {
	int fd;
	uint64_t due_ms; /* 0 for a free place */
} client_t;

struct rw_web {
	rw_web_setup_t setup;
	struct MHD_Daemon *daemon;
	uv_poll_t poll;
	uv_timer_t timer;
	unsigned open_handles;
	client_t clients[CLIENTS_MAX];
};

/* libmicrohttpd sees the end of the stream, and closes the descriptor. */
static void hang_up(client_t *client)
{
	if (client->due_ms != 0) {
		shutdown(client->fd, SHUT_RDWR);
		client->due_ms = 0;
	}
}

static void admit(rw_web_t *web, int fd)
{
	client_t *oldest = &web->clients[0];
	for (size_t i = 1; i < CLIENTS_MAX; i++) {
		if (web->clients[i].due_ms < oldest->due_ms) {
			oldest = &web->clients[i];
		}
	}
	hang_up(oldest);
	*oldest = (client_t){fd, uv_now(web->setup.loop) + LIFETIME_MS};
}

static void on_connection(void *context, struct MHD_Connection *connection, void **own,
			  enum MHD_ConnectionNotificationCode event)
{
	(void)own;
	rw_web_t *web = context;
	int fd = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
	if (event == MHD_CONNECTION_NOTIFY_STARTED) {
		admit(web, fd);
		return;
	}
	for (size_t i = 0; i < CLIENTS_MAX; i++) {
		if (web->clients[i].fd == fd) {
			web->clients[i].due_ms = 0;
		}
	}
}

/* Returns the status. */
static unsigned write_body(const rw_web_t *web, const char *method, const char *path, FILE *out,
			   const char **content_type)
{
	if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0) {
		fputs("only GET and HEAD are served\n", out);
		return MHD_HTTP_METHOD_NOT_ALLOWED;
	}
	const rw_web_page_t *pages = web->setup.pages;
	for (size_t i = 0; i < web->setup.page_count; i++) {
		if (strcmp(path, pages[i].path) == 0) {
			*content_type = pages[i].content_type;
			return pages[i].write(web->setup.context, out)
				       ? MHD_HTTP_OK
				       : MHD_HTTP_SERVICE_UNAVAILABLE;
		}
	}
	fputs("no such page; there are:\n", out);
	for (size_t i = 0; i < web->setup.page_count; i++) {
		fprintf(out, "%s\n", pages[i].path);
	}
	return MHD_HTTP_NOT_FOUND;
}

/* Takes the body. */
static enum MHD_Result reply(struct MHD_Connection *connection, unsigned status,
			     const char *content_type, char *body, size_t size)
{
	struct MHD_Response *response =
		MHD_create_response_from_buffer(size, body, MHD_RESPMEM_MUST_COPY);
	free(body);
	if (response == NULL) {
		return MHD_NO;
	}
	MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, content_type);
	MHD_add_response_header(response, MHD_HTTP_HEADER_ALLOW, "GET, HEAD");
	MHD_add_response_header(response, MHD_HTTP_HEADER_CACHE_CONTROL, "no-store");
	MHD_add_response_header(response, MHD_HTTP_HEADER_CONNECTION, "close");
	enum MHD_Result result = MHD_queue_response(connection, status, response);
	MHD_destroy_response(response);
	return result;
}

/* Replies as soon as the headers are in, so a request's body is never read. */
static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
				  const char *path, const char *method, const char *version,
				  const char *upload, size_t *upload_size, void **own)
{
	(void)version;
	(void)upload;
	(void)own;
	*upload_size = 0;
	char *body = NULL;
	size_t size = 0;
	FILE *out = open_memstream(&body, &size);
	if (out == NULL) {
		return MHD_NO;
	}
	const char *content_type = "text/plain; charset=utf-8";
	unsigned status = write_body(context, method, path, out, &content_type);
	bool is_whole = ferror(out) == 0;
	if (fclose(out) != 0 || !is_whole) {
		free(body);
		return MHD_NO;
	}
	return reply(connection, status, content_type, body, size);
}

static void on_timer(uv_timer_t *timer);

static void serve(rw_web_t *web)
{
	MHD_run(web->daemon);
	/* Work that is left over raises no new event. Never 0, which would starve the loop. */
	MHD_UNSIGNED_LONG_LONG wait_ms = SWEEP_MS;
	MHD_get_timeout(web->daemon, &wait_ms);
	wait_ms = RW_MAX(RW_MIN(wait_ms, SWEEP_MS), 1);
	if (uv_timer_get_due_in(&web->timer) > wait_ms) {
		uv_timer_start(&web->timer, on_timer, wait_ms, SWEEP_MS);
	}
}

static void on_timer(uv_timer_t *timer)
{
	rw_web_t *web = timer->data;
	for (size_t i = 0; i < CLIENTS_MAX; i++) {
		if (web->clients[i].due_ms <= uv_now(timer->loop)) {
			hang_up(&web->clients[i]);
		}
	}
	serve(web);
}

static void on_ready(uv_poll_t *poll, int status, int events)
{
	(void)status;
	(void)events;
	serve(poll->data);
}

static bool start_daemon(rw_web_t *web, rw_error_t *error)
{
	int fd = -1;
	if (!rw_listen_open(&web->setup.listen, 1, 0, RW_LISTEN_TCP, &fd, error)) {
		return false;
	}
	/* The limit leaves room for those that were pushed out and are not closed yet. */
	web->daemon = MHD_start_daemon(MHD_USE_EPOLL, 0, NULL, NULL, on_request, web,
				       MHD_OPTION_LISTEN_SOCKET, fd, MHD_OPTION_CONNECTION_LIMIT,
				       2U * CLIENTS_MAX, MHD_OPTION_CONNECTION_MEMORY_LIMIT,
				       (size_t)REQUEST_BYTES, MHD_OPTION_NOTIFY_CONNECTION,
				       on_connection, web, MHD_OPTION_END);
	if (web->daemon == NULL) {
		return rw_fail(error, "cannot start the HTTP server: %m");
	}
	int epoll_fd = MHD_get_daemon_info(web->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
	int status = uv_poll_init(web->setup.loop, &web->poll, epoll_fd);
	if (status != 0) {
		MHD_stop_daemon(web->daemon);
		return rw_fail(error, "cannot watch the HTTP server: %s", uv_strerror(status));
	}
	return true;
}

rw_web_t *rw_web_open(const rw_web_setup_t *setup, rw_error_t *error)
{
	rw_web_t *web = calloc(1, sizeof(*web));
	if (web == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	web->setup = *setup;
	if (!start_daemon(web, error)) {
		free(web);
		return NULL;
	}
	uv_timer_init(setup->loop, &web->timer);
	web->poll.data = web->timer.data = web;
	web->open_handles = 2;
	uv_poll_start(&web->poll, UV_READABLE, on_ready);
	uv_timer_start(&web->timer, on_timer, SWEEP_MS, SWEEP_MS);
	return web;
}

static void on_closed(uv_handle_t *handle)
{
	rw_web_t *web = handle->data;
	if (--web->open_handles == 0) {
		free(web);
	}
}

void rw_web_close(rw_web_t *web)
{
	if (web == NULL) {
		return;
	}
	uv_close((uv_handle_t *)&web->poll, on_closed);
	uv_close((uv_handle_t *)&web->timer, on_closed);
	MHD_stop_daemon(web->daemon);
}
