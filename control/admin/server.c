/* The serving end of the control socket. */
#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

#include "endpoint.h"
#include "protocol.h"

/* One connection, from its request to its reply. */
struct rw_call {
	LIST_ENTRY(rw_call) link;
	rw_admin_t *admin;
	uv_pipe_t pipe;
	uv_timer_t deadline;
	uv_write_t write;
	unsigned holders; /* the two handles, and the handler until it ends the call */
	char *reply;
	const rw_pager_t *pager;
	void *pager_state;
	size_t request_size;
	char request[RW_ADMIN_REQUEST_MAX];
};

struct rw_admin {
	uv_pipe_t listener;
	bool listener_closed;
	bool client_waits; /* libuv offers no other client until this one is accepted */
	rw_endpoint_t endpoint;
	const rw_admin_command_t *const *commands;
	void *context;
	LIST_HEAD(, rw_call) calls;
	size_t call_count;
};

static void accept_waiting_client(rw_admin_t *admin);

static void free_if_unused(rw_admin_t *admin)
{
	if (admin->listener_closed && admin->call_count == 0) {
		free(admin);
	}
}

static void release(rw_call_t *call)
{
	if (--call->holders > 0) {
		return;
	}
	rw_admin_t *admin = call->admin;
	LIST_REMOVE(call, link);
	admin->call_count--;
	free(call->reply);
	free(call->pager_state);
	free(call);
	accept_waiting_client(admin);
	free_if_unused(admin);
}

static void on_handle_closed(uv_handle_t *handle)
{
	release(handle->data);
}

static bool has_hung_up(const rw_call_t *call)
{
	return uv_is_closing((const uv_handle_t *)&call->pipe);
}

static void hang_up(rw_call_t *call)
{
	if (!has_hung_up(call)) {
		uv_close((uv_handle_t *)&call->pipe, on_handle_closed);
		uv_close((uv_handle_t *)&call->deadline, on_handle_closed);
	}
}

static void on_deadline(uv_timer_t *deadline)
{
	hang_up(deadline->data);
}

/* Takes the line. */
static void send_line(rw_call_t *call, char *line, uv_write_cb then)
{
	free(call->reply);
	call->reply = line;
	uv_buf_t buffer = {.base = line, .len = line != NULL ? strlen(line) : 0};
	if (line == NULL || has_hung_up(call) ||
	    uv_write(&call->write, (uv_stream_t *)&call->pipe, &buffer, 1, then) != 0) {
		hang_up(call);
	}
}

static void on_all_written(uv_write_t *write, int status)
{
	(void)status;
	hang_up(write->handle->data);
}

static void send_result(rw_call_t *call, json_t *result)
{
	char *line = rw_admin_write_result(result);
	send_line(call, line != NULL ? line : rw_admin_write_error("out of memory"),
		  on_all_written);
}

void rw_call_succeed(rw_call_t *call, json_t *result)
{
	send_result(call, result);
	release(call);
}

void rw_call_fail(rw_call_t *call, const rw_error_t *error)
{
	send_line(call, rw_admin_write_error(error->text), on_all_written);
	release(call);
}

static void on_last_page_written(uv_write_t *write, int status)
{
	rw_call_t *call = write->handle->data;
	if (status != 0 || has_hung_up(call)) {
		hang_up(call);
	} else {
		send_result(call, call->pager->finish(call->pager_state));
	}
}

static void send_page(rw_call_t *call);

static void on_page_written(uv_write_t *write, int status)
{
	rw_call_t *call = write->handle->data;
	if (status != 0) {
		hang_up(call);
	}
	send_page(call);
}

static void send_page(rw_call_t *call)
{
	if (has_hung_up(call)) {
		return;
	}
	uv_timer_start(&call->deadline, on_deadline, RW_ADMIN_REPLY_TIME_S * 1000, 0);
	json_t *rows = json_array();
	bool has_more = rows != NULL && call->pager->fill(call->pager_state, rows);
	send_line(call, rw_admin_write_rows(rows),
		  has_more ? on_page_written : on_last_page_written);
}

void rw_call_page(rw_call_t *call, const rw_pager_t *pager, void *state)
{
	call->pager = pager;
	call->pager_state = state;
	if (state == NULL) {
		send_result(call, NULL);
	} else {
		send_page(call);
	}
	release(call);
}

static bool run_command(rw_call_t *call, rw_admin_request_t *request, rw_error_t *error)
{
	const char *newline = memchr(call->request, '\n', call->request_size);
	if (newline == NULL && call->request_size == sizeof(call->request)) {
		return rw_fail(error, "the request is longer than %d bytes", RW_ADMIN_REQUEST_MAX);
	}
	size_t size = newline != NULL ? (size_t)(newline - call->request) : call->request_size;
	if (!rw_admin_read_request(request, call->request, size, error)) {
		return false;
	}
	rw_words_t words = {request->words, request->count};
	const rw_admin_command_t *command = rw_admin_find(call->admin->commands, &words, error);
	if (command == NULL) {
		return false;
	}
	command->handle(call->admin->context, call, words);
	return true;
}

static void begin_call(rw_call_t *call)
{
	uv_read_stop((uv_stream_t *)&call->pipe);
	uv_timer_start(&call->deadline, on_deadline, RW_ADMIN_REPLY_TIME_S * 1000, 0);
	call->holders++;

	rw_admin_request_t request = {0};
	rw_error_t error;
	if (!run_command(call, &request, &error)) {
		rw_call_fail(call, &error);
	}
	json_decref(request.json);
}

static void on_alloc(uv_handle_t *pipe, size_t suggested, uv_buf_t *buffer)
{
	(void)suggested;
	rw_call_t *call = pipe->data;
	buffer->base = call->request + call->request_size;
	buffer->len = sizeof(call->request) - call->request_size;
}

static void on_read(uv_stream_t *pipe, ssize_t size, const uv_buf_t *buffer)
{
	rw_call_t *call = pipe->data;
	if (size == UV_EOF && call->request_size > 0) {
		begin_call(call);
		return;
	}
	if (size < 0) {
		hang_up(call);
		return;
	}
	call->request_size += (size_t)size;
	if (call->request_size == sizeof(call->request) ||
	    memchr(buffer->base, '\n', (size_t)size) != NULL) {
		begin_call(call);
	}
}

/* Clients beyond the limit wait in the kernel's backlog. */
static void accept_waiting_client(rw_admin_t *admin)
{
	if (!admin->client_waits || admin->call_count == RW_ADMIN_CLIENTS_MAX) {
		return;
	}
	rw_call_t *call = calloc(1, sizeof(*call));
	if (call == NULL) {
		return;
	}
	admin->client_waits = false;
	admin->call_count++;
	LIST_INSERT_HEAD(&admin->calls, call, link);
	call->admin = admin;
	call->holders = 2;
	uv_pipe_init(admin->listener.loop, &call->pipe, false);
	uv_timer_init(admin->listener.loop, &call->deadline);
	call->pipe.data = call->deadline.data = call;
	uv_timer_start(&call->deadline, on_deadline, RW_ADMIN_REQUEST_TIME_S * 1000, 0);
	if (uv_accept((uv_stream_t *)&admin->listener, (uv_stream_t *)&call->pipe) != 0 ||
	    uv_read_start((uv_stream_t *)&call->pipe, on_alloc, on_read) != 0) {
		hang_up(call);
	}
}

static void on_connection(uv_stream_t *listener, int status)
{
	rw_admin_t *admin = listener->data;
	if (status == 0) {
		admin->client_waits = true;
		accept_waiting_client(admin);
	}
}

/* Takes the descriptor. Returns a libuv status. */
static int watch_listener(rw_admin_t *admin, uv_loop_t *loop, int fd)
{
	uv_pipe_init(loop, &admin->listener, false);
	admin->listener.data = admin;
	int status = uv_pipe_open(&admin->listener, fd);
	if (status != 0) {
		close(fd);
		return status;
	}
	return uv_listen((uv_stream_t *)&admin->listener, SOMAXCONN, on_connection);
}

rw_admin_t *rw_admin_open(const rw_admin_setup_t *setup, rw_error_t *error)
{
	rw_admin_t *admin = calloc(1, sizeof(*admin));
	if (admin == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	admin->commands = setup->commands;
	admin->context = setup->context;
	int fd = rw_endpoint_listen(&admin->endpoint, setup->path, error);
	if (fd < 0) {
		free(admin);
		return NULL;
	}
	int status = watch_listener(admin, setup->loop, fd);
	if (status != 0) {
		rw_fail(error, "%s", uv_strerror(status));
		rw_admin_close(admin);
		return NULL;
	}
	return admin;
}

static void on_listener_closed(uv_handle_t *listener)
{
	rw_admin_t *admin = listener->data;
	admin->listener_closed = true;
	free_if_unused(admin);
}

void rw_admin_close(rw_admin_t *admin)
{
	if (admin == NULL) {
		return;
	}
	rw_endpoint_remove(&admin->endpoint);
	admin->client_waits = false;
	uv_close((uv_handle_t *)&admin->listener, on_listener_closed);
	for (rw_call_t *call = LIST_FIRST(&admin->calls); call != NULL;
	     call = LIST_NEXT(call, link)) {
		hang_up(call);
	}
}
