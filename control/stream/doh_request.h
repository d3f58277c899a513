/* What RFC 8484 makes of one HTTP request and its reply, apart from HTTP/2's framing. */
#pragma once

#include "frames.h"

#define RW_DOH_MEDIA_TYPE "application/dns-message"
/* As RFC 9113 section 6.5.2 counts. A GET has room for a query of some 5,000 bytes. */
#define RW_DOH_HEADER_BYTES_MAX 8192

typedef enum rw_http_status {
	RW_HTTP_OK = 200,
	RW_HTTP_NO_CONTENT = 204,
	RW_HTTP_BAD_REQUEST = 400,
	RW_HTTP_NOT_FOUND = 404,
	RW_HTTP_BAD_METHOD = 405,
	RW_HTTP_TOO_LARGE = 413,
	RW_HTTP_URI_TOO_LONG = 414,
	RW_HTTP_BAD_MEDIA_TYPE = 415,
	RW_HTTP_HEADERS_TOO_LARGE = 431,
	RW_HTTP_SERVER_ERROR = 500,
} rw_http_status_t;

typedef enum rw_http_method {
	RW_HTTP_OTHER,
	RW_HTTP_GET,
	RW_HTTP_HEAD,
	RW_HTTP_POST,
	RW_HTTP_OPTIONS,
} rw_http_method_t;

/* Borrowed, and without a NUL. */
typedef struct rw_http_text {
	const char *start;
	size_t size;
} rw_http_text_t;

/* It starts as zeros. Its owner clears `message`. */
typedef struct rw_doh_request {
	rw_frames_t message; /* bare, without a length */
	rw_http_method_t method;
	rw_http_status_t fault; /* of its size, or 0 */
	size_t header_bytes;
	bool has_our_path, has_our_type, is_encoded;
} rw_doh_request_t;

/* `path` is the one that is served. */
void rw_doh_request_add_header(rw_doh_request_t *request, const char *path, rw_http_text_t name,
			       rw_http_text_t value);
void rw_doh_request_end_headers(rw_doh_request_t *request);
void rw_doh_request_add_body(rw_doh_request_t *request, const uint8_t *bytes, size_t size);
/* Of a whole request. With RW_HTTP_OK, `message` has from 12 to 65535 bytes. */
rw_http_status_t rw_doh_request_judge(const rw_doh_request_t *request);

/* How many seconds an HTTP cache may keep this reply (RFC 8484 section 5.1). */
uint32_t rw_doh_max_age(const uint8_t *reply, size_t size);
