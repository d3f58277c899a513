#include "doh.h"

#include <nghttp2/nghttp2.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "doh_request.h"

/* Every frame costs a client one credit, and whole responses earn them back. That ends floods of
 * resets (CVE-2023-44487), PING, SETTINGS, PRIORITY, CONTINUATION and empty DATA alike, while a
 * client may go on cancelling every other request. */
enum { CREDIT_MAX = 2000, RESET_COST = 8, RESPONSE_EARNS = 16 };

enum {
	STREAM_BYTES = 512, /* about what nghttp2 and we keep for a stream, beside its message */
	/* Past this, a request is reset and no longer read for the sake of a 431. */
	HEADER_BYTES_READ_MAX = 4 * RW_DOH_HEADER_BYTES_MAX,
	NUMBER_TEXT_MAX = 24, /* "max-age=" and ten digits */
};

typedef struct stream {
	rw_doh_request_t request; /* its message is the query, and later the reply */
	int32_t id;
	bool is_ready, is_answered;
	size_t held_bytes;
	TAILQ_ENTRY(stream) link;
} stream_t;

TAILQ_HEAD(stream_list, stream);

struct rw_doh {
	nghttp2_session *session;
	const char *path;
	struct stream_list ready, others; /* the ready ones hold a query that is not taken yet */
	size_t held_bytes;
	int credit;
	bool has_ended_response, failed;
};

static stream_t *find_stream(const rw_doh_t *doh, int32_t id)
{
	return nghttp2_session_get_stream_user_data(doh->session, id);
}

static struct stream_list *list_of(rw_doh_t *doh, const stream_t *stream)
{
	return stream->is_ready ? &doh->ready : &doh->others;
}

static void set_ready(rw_doh_t *doh, stream_t *stream, bool is_ready)
{
	TAILQ_REMOVE(list_of(doh, stream), stream, link);
	stream->is_ready = is_ready;
	TAILQ_INSERT_TAIL(list_of(doh, stream), stream, link);
}

static void account(rw_doh_t *doh, stream_t *stream)
{
	size_t held_bytes = STREAM_BYTES + stream->request.message.capacity;
	doh->held_bytes += held_bytes - stream->held_bytes;
	stream->held_bytes = held_bytes;
}

static void free_stream(stream_t *stream)
{
	rw_frames_clear(&stream->request.message);
	free(stream);
}

/* nghttp2 copies the value unless it `is_static`. */
static nghttp2_nv field(const char *name, const char *value, bool is_static)
{
	return (nghttp2_nv){(uint8_t *)name, (uint8_t *)value, strlen(name), strlen(value),
			    NGHTTP2_NV_FLAG_NO_COPY_NAME |
				    (is_static ? NGHTTP2_NV_FLAG_NO_COPY_VALUE : 0)};
}

/* Two calls of snprintf would take longer than the answer did. */
static const char *number_text(char text[NUMBER_TEXT_MAX], const char *prefix, uint32_t number)
{
	char *at = text + NUMBER_TEXT_MAX - 1;
	*at = '\0';
	do {
		*--at = (char)('0' + number % 10);
		number /= 10;
	} while (number > 0);
	size_t prefix_size = strlen(prefix);
	return memcpy(at - prefix_size, prefix, prefix_size);
}

static void submit(rw_doh_t *doh, stream_t *stream, const nghttp2_nv *fields, size_t count,
		   const nghttp2_data_provider *body)
{
	stream->is_answered = true;
	account(doh, stream);
	doh->failed |= nghttp2_submit_response(doh->session, stream->id, fields, count, body) != 0;
}

static void submit_status(rw_doh_t *doh, stream_t *stream, rw_http_status_t status)
{
	char text[NUMBER_TEXT_MAX];
	const nghttp2_nv fields[] = {
		field(":status", number_text(text, "", status), false),
		field("allow", "GET, HEAD, POST, OPTIONS", true),
	};
	bool lists_methods = status == RW_HTTP_BAD_METHOD || status == RW_HTTP_NO_CONTENT;
	rw_frames_clear(&stream->request.message);
	submit(doh, stream, fields, lists_methods ? 2 : 1, NULL);
}

static ssize_t read_body(nghttp2_session *session, int32_t id, uint8_t *bytes, size_t capacity,
			 uint32_t *flags, nghttp2_data_source *source, void *context)
{
	(void)session;
	(void)id;
	rw_doh_t *doh = context;
	rw_frames_t *body = source->ptr;
	size_t size = RW_MIN(capacity, rw_frames_size(body));
	memcpy(bytes, body->bytes + body->start, size);
	rw_frames_drop_bytes(body, size);
	if (rw_frames_size(body) == 0) {
		*flags |= NGHTTP2_DATA_FLAG_EOF;
		doh->has_ended_response = true;
	}
	return (ssize_t)size;
}

static void submit_reply(rw_doh_t *doh, stream_t *stream, const uint8_t *message, size_t size)
{
	char length[NUMBER_TEXT_MAX], age[NUMBER_TEXT_MAX];
	const nghttp2_nv fields[] = {
		field(":status", "200", true),
		field("content-type", RW_DOH_MEDIA_TYPE, true),
		field("content-length", number_text(length, "", size), false),
		field("cache-control", number_text(age, "max-age=", rw_doh_max_age(message, size)),
		      false),
	};
	const nghttp2_data_provider body = {{.ptr = &stream->request.message}, read_body};
	if (stream->request.method == RW_HTTP_HEAD) {
		submit(doh, stream, fields, RW_COUNT_OF(fields), NULL);
	} else if (rw_frames_add_bytes(&stream->request.message, message, size)) {
		submit(doh, stream, fields, RW_COUNT_OF(fields), &body);
	} else {
		submit_status(doh, stream, RW_HTTP_SERVER_ERROR);
	}
}

static bool opens_request(const nghttp2_frame *frame)
{
	return frame->hd.type == NGHTTP2_HEADERS && frame->headers.cat == NGHTTP2_HCAT_REQUEST;
}

static int on_frame_start(nghttp2_session *session, const nghttp2_frame_hd *head, void *context)
{
	(void)session;
	(void)head;
	rw_doh_t *doh = context;
	doh->credit--;
	return 0;
}

static int on_headers_start(nghttp2_session *session, const nghttp2_frame *frame, void *context)
{
	rw_doh_t *doh = context;
	if (!opens_request(frame)) {
		return 0;
	}
	stream_t *stream = calloc(1, sizeof(*stream));
	if (stream == NULL) {
		return NGHTTP2_ERR_TEMPORAL_CALLBACK_FAILURE;
	}
	stream->id = frame->hd.stream_id;
	TAILQ_INSERT_TAIL(&doh->others, stream, link);
	account(doh, stream);
	return nghttp2_session_set_stream_user_data(session, stream->id, stream);
}

static int on_header(nghttp2_session *session, const nghttp2_frame *frame, const uint8_t *name,
		     size_t name_size, const uint8_t *value, size_t value_size, uint8_t flags,
		     void *context)
{
	(void)session;
	(void)flags;
	rw_doh_t *doh = context;
	stream_t *stream = find_stream(doh, frame->hd.stream_id);
	if (stream == NULL) {
		return 0;
	}
	/* A trailer counts toward the size, and means nothing. */
	rw_http_text_t known_as = {(const char *)name, opens_request(frame) ? name_size : 0};
	stream->request.header_bytes += name_size - known_as.size;
	rw_doh_request_add_header(&stream->request, doh->path, known_as,
				  (rw_http_text_t){(const char *)value, value_size});
	account(doh, stream);
	return stream->request.header_bytes > HEADER_BYTES_READ_MAX
		       ? NGHTTP2_ERR_TEMPORAL_CALLBACK_FAILURE
		       : 0;
}

static int on_data(nghttp2_session *session, uint8_t flags, int32_t id, const uint8_t *bytes,
		   size_t size, void *context)
{
	(void)session;
	(void)flags;
	stream_t *stream = find_stream(context, id);
	if (stream != NULL) {
		rw_doh_request_add_body(&stream->request, bytes, size);
		account(context, stream);
	}
	return 0;
}

static int on_frame(nghttp2_session *session, const nghttp2_frame *frame, void *context)
{
	(void)session;
	rw_doh_t *doh = context;
	bool is_of_request = frame->hd.type == NGHTTP2_HEADERS || frame->hd.type == NGHTTP2_DATA;
	stream_t *stream = is_of_request ? find_stream(doh, frame->hd.stream_id) : NULL;
	if (stream != NULL && opens_request(frame)) {
		rw_doh_request_end_headers(&stream->request);
	}
	if (stream == NULL || (frame->hd.flags & NGHTTP2_FLAG_END_STREAM) == 0) {
		return 0;
	}
	rw_http_status_t status = rw_doh_request_judge(&stream->request);
	if (status == RW_HTTP_OK) {
		set_ready(doh, stream, true);
	} else {
		submit_status(doh, stream, status);
	}
	return 0;
}

static int on_stream_end(nghttp2_session *session, int32_t id, uint32_t error_code, void *context)
{
	(void)session;
	rw_doh_t *doh = context;
	stream_t *stream = find_stream(doh, id);
	if (stream == NULL) {
		return 0;
	}
	bool is_whole = stream->is_answered && error_code == NGHTTP2_NO_ERROR &&
			rw_frames_size(&stream->request.message) == 0;
	doh->credit = RW_MIN(doh->credit + (is_whole ? RESPONSE_EARNS : -RESET_COST), CREDIT_MAX);
	doh->held_bytes -= stream->held_bytes;
	TAILQ_REMOVE(list_of(doh, stream), stream, link);
	free_stream(stream);
	return 0;
}

static bool open_session(rw_doh_t *doh)
{
	nghttp2_session_callbacks *hooks = NULL;
	nghttp2_option *options = NULL;
	if (nghttp2_session_callbacks_new(&hooks) == 0 && nghttp2_option_new(&options) == 0) {
		nghttp2_session_callbacks_set_on_begin_frame_callback(hooks, on_frame_start);
		nghttp2_session_callbacks_set_on_begin_headers_callback(hooks, on_headers_start);
		nghttp2_session_callbacks_set_on_header_callback(hooks, on_header);
		nghttp2_session_callbacks_set_on_data_chunk_recv_callback(hooks, on_data);
		nghttp2_session_callbacks_set_on_frame_recv_callback(hooks, on_frame);
		nghttp2_session_callbacks_set_on_stream_close_callback(hooks, on_stream_end);
		nghttp2_option_set_no_closed_streams(options, 1);
		nghttp2_session *session = NULL;
		if (nghttp2_session_server_new2(&session, hooks, doh, options) == 0) {
			doh->session = session;
		}
	}
	nghttp2_option_del(options);
	nghttp2_session_callbacks_del(hooks);
	return doh->session != NULL;
}

rw_doh_t *rw_doh_new(const char *path)
{
	static const nghttp2_settings_entry settings[] = {
		{NGHTTP2_SETTINGS_MAX_CONCURRENT_STREAMS, RW_DOH_STREAMS_MAX},
		{NGHTTP2_SETTINGS_MAX_HEADER_LIST_SIZE, RW_DOH_HEADER_BYTES_MAX},
	};
	rw_doh_t *doh = malloc(sizeof(*doh));
	if (doh == NULL) {
		return NULL;
	}
	*doh = (rw_doh_t){.path = path, .credit = CREDIT_MAX};
	TAILQ_INIT(&doh->ready);
	TAILQ_INIT(&doh->others);
	if (!open_session(doh) || nghttp2_submit_settings(doh->session, NGHTTP2_FLAG_NONE, settings,
							  RW_COUNT_OF(settings)) != 0) {
		rw_doh_free(doh);
		return NULL;
	}
	return doh;
}

void rw_doh_free(rw_doh_t *doh)
{
	if (doh == NULL) {
		return;
	}
	nghttp2_session_del(doh->session);
	TAILQ_CONCAT(&doh->others, &doh->ready, link);
	for (stream_t *stream = TAILQ_FIRST(&doh->others), *next; stream != NULL; stream = next) {
		next = TAILQ_NEXT(stream, link);
		free_stream(stream);
	}
	free(doh);
}

void rw_doh_receive(rw_doh_t *doh, rw_frames_t *input)
{
	if (rw_frames_size(input) > 0 && !doh->failed) {
		doh->failed |= nghttp2_session_mem_recv(doh->session, input->bytes + input->start,
							rw_frames_size(input)) < 0;
	}
	if (doh->credit < 0 && !doh->failed) {
		nghttp2_session_terminate_session(doh->session, NGHTTP2_ENHANCE_YOUR_CALM);
	}
	rw_frames_clear(input);
}

bool rw_doh_has_query(const rw_doh_t *doh)
{
	return !doh->failed && !TAILQ_EMPTY(&doh->ready);
}

uint16_t rw_doh_take_query(rw_doh_t *doh, uint8_t *message, int32_t *stream_id)
{
	stream_t *stream = TAILQ_FIRST(&doh->ready);
	rw_frames_t *query = &stream->request.message;
	size_t size = rw_frames_size(query);
	memcpy(message, query->bytes + query->start, size);
	rw_frames_clear(query);
	account(doh, stream);
	set_ready(doh, stream, false);
	*stream_id = stream->id;
	return (uint16_t)size;
}

bool rw_doh_reply(rw_doh_t *doh, int32_t stream_id, const uint8_t *message, size_t size)
{
	stream_t *stream = doh->failed ? NULL : find_stream(doh, stream_id);
	if (stream == NULL) {
		return false;
	}
	if (size == 0) {
		submit_status(doh, stream, RW_HTTP_BAD_REQUEST);
	} else {
		submit_reply(doh, stream, message, size);
	}
	return true;
}

bool rw_doh_send(rw_doh_t *doh, rw_frames_t *output)
{
	doh->has_ended_response = false;
	while (!doh->failed && !doh->has_ended_response) {
		const uint8_t *bytes = NULL;
		ssize_t size = nghttp2_session_mem_send(doh->session, &bytes);
		if (size == 0) {
			return false;
		}
		doh->failed |= size < 0 || !rw_frames_add_bytes(output, bytes, size);
	}
	return !doh->failed;
}

void rw_doh_finish(rw_doh_t *doh)
{
	if (!doh->failed) {
		nghttp2_session_terminate_session(doh->session, NGHTTP2_NO_ERROR);
	}
}

bool rw_doh_is_over(const rw_doh_t *doh)
{
	return doh->failed || (!nghttp2_session_want_read(doh->session) &&
			       !nghttp2_session_want_write(doh->session));
}

size_t rw_doh_held_bytes(const rw_doh_t *doh)
{
	return doh->held_bytes;
}
