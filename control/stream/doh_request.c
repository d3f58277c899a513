#include "doh_request.h"

#include <strings.h>

#include "rootward/message.h"

enum { FIELD_OVERHEAD = 32 }; /* RFC 9113 section 6.5.2 */

static bool is(rw_http_text_t text, const char *word)
{
	return text.size == strlen(word) && memcmp(text.start, word, text.size) == 0;
}

/* Returns what comes before the first `mark`, and leaves in `rest` what follows it. */
static rw_http_text_t cut(rw_http_text_t *rest, char mark)
{
	const char *found = memchr(rest->start, mark, rest->size);
	rw_http_text_t head = {rest->start,
			       found != NULL ? (size_t)(found - rest->start) : rest->size};
	size_t taken = head.size + (found != NULL);
	*rest = (rw_http_text_t){rest->start + taken, rest->size - taken};
	return head;
}

static int sextet_of(char letter)
{
	if (letter >= 'A' && letter <= 'Z') {
		return letter - 'A';
	}
	if (letter >= 'a' && letter <= 'z') {
		return letter - 'a' + 26;
	}
	if (letter >= '0' && letter <= '9') {
		return letter - '0' + 52;
	}
	if (letter == '-') {
		return 62;
	}
	return letter == '_' ? 63 : -1;
}

/* Unpadded base64url (RFC 8484 section 6), which OpenSSL lacks. Returns 0 for anything else. */
static size_t decode(rw_http_text_t text, uint8_t *bytes)
{
	size_t size = 0;
	unsigned bits = 0, bit_count = 0;
	for (size_t i = 0; i < text.size; i++) {
		int sextet = sextet_of(text.start[i]);
		if (sextet < 0) {
			return 0;
		}
		bits = bits << 6 | (unsigned)sextet;
		bit_count += 6;
		if (bit_count >= 8) {
			bit_count -= 8;
			bytes[size++] = (uint8_t)(bits >> bit_count);
		}
	}
	return text.size % 4 == 1 ? 0 : size;
}

static void read_target(rw_doh_request_t *request, const char *path, rw_http_text_t target)
{
	request->has_our_path = is(cut(&target, '?'), path);
	while (request->has_our_path && target.size > 0) {
		rw_http_text_t parameter = cut(&target, '&');
		if (is(cut(&parameter, '='), "dns")) {
			uint8_t query[RW_DOH_HEADER_BYTES_MAX];
			rw_frames_clear(&request->message);
			if (!rw_frames_add_bytes(&request->message, query,
						 decode(parameter, query))) {
				request->fault = RW_HTTP_SERVER_ERROR;
			}
			return;
		}
	}
}

static rw_http_method_t method_of(rw_http_text_t text)
{
	static const char *const names[] = {[RW_HTTP_GET] = "GET",
					    [RW_HTTP_HEAD] = "HEAD",
					    [RW_HTTP_POST] = "POST",
					    [RW_HTTP_OPTIONS] = "OPTIONS"};
	for (rw_http_method_t method = RW_HTTP_GET; method < RW_COUNT_OF(names); method++) {
		if (is(text, names[method])) {
			return method;
		}
	}
	return RW_HTTP_OTHER;
}

/* Letter case and parameters do not count (RFC 9110 section 8.3.1). */
static bool is_our_type(rw_http_text_t value)
{
	rw_http_text_t type = cut(&value, ';');
	while (type.size > 0 && strchr(" \t", type.start[type.size - 1]) != NULL) {
		type.size--;
	}
	return type.size == strlen(RW_DOH_MEDIA_TYPE) &&
	       strncasecmp(type.start, RW_DOH_MEDIA_TYPE, type.size) == 0;
}

void rw_doh_request_add_header(rw_doh_request_t *request, const char *path, rw_http_text_t name,
			       rw_http_text_t value)
{
	request->header_bytes += name.size + value.size + FIELD_OVERHEAD;
	if (request->fault != 0) {
		return;
	}
	if (request->header_bytes > RW_DOH_HEADER_BYTES_MAX) {
		request->fault =
			is(name, ":path") ? RW_HTTP_URI_TOO_LONG : RW_HTTP_HEADERS_TOO_LARGE;
	} else if (is(name, ":path")) {
		read_target(request, path, value);
	} else if (is(name, ":method")) {
		request->method = method_of(value);
	} else if (is(name, "content-type")) {
		request->has_our_type = is_our_type(value);
	} else if (is(name, "content-encoding")) {
		request->is_encoded |= !is(value, "identity");
	}
}

/* A POST's query is its body, whatever the URL holds. */
void rw_doh_request_end_headers(rw_doh_request_t *request)
{
	if (request->method == RW_HTTP_POST) {
		rw_frames_clear(&request->message);
	}
}

void rw_doh_request_add_body(rw_doh_request_t *request, const uint8_t *bytes, size_t size)
{
	if (request->method != RW_HTTP_POST || request->fault != 0) {
		return;
	}
	if (rw_frames_size(&request->message) + size > RW_MESSAGE_MAX) {
		request->fault = RW_HTTP_TOO_LARGE;
		rw_frames_clear(&request->message);
	} else if (!rw_frames_add_bytes(&request->message, bytes, size)) {
		request->fault = RW_HTTP_SERVER_ERROR;
	}
}

rw_http_status_t rw_doh_request_judge(const rw_doh_request_t *request)
{
	if (request->fault != 0) {
		return request->fault;
	}
	if (!request->has_our_path) {
		return RW_HTTP_NOT_FOUND;
	}
	if (request->method == RW_HTTP_OTHER) {
		return RW_HTTP_BAD_METHOD;
	}
	if (request->method == RW_HTTP_OPTIONS) {
		return RW_HTTP_NO_CONTENT;
	}
	if (request->method == RW_HTTP_POST && (!request->has_our_type || request->is_encoded)) {
		return RW_HTTP_BAD_MEDIA_TYPE;
	}
	return rw_frames_size(&request->message) < RW_HEADER_SIZE ? RW_HTTP_BAD_REQUEST
								  : RW_HTTP_OK;
}

uint32_t rw_doh_max_age(const uint8_t *reply, size_t size)
{
	rw_message_t message;
	if (rw_message_parse(&message, reply, size) != NULL) {
		return 0;
	}
	uint32_t least = UINT32_MAX;
	rw_cursor_t cursor;
	for (rw_cursor_init(&cursor, &message); rw_cursor_next(&cursor);) {
		const rw_record_t *record = &cursor.record;
		least = RW_MIN(least, record->ttl);
		if (record->type == RW_TYPE_SOA && cursor.section == RW_AUTHORITY) {
			uint32_t minimum =
				rw_read32(record->rdata + record->size - sizeof(minimum));
			least = RW_MIN(least, minimum);
		}
	}
	return least == UINT32_MAX ? 0 : least;
}
