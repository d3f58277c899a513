/* One HTTP request to one address. libcurl resolves no name and follows no redirect. */
#include <curl/curl.h>
#include <stdio.h>
#include <stdlib.h>

#include "attempt.h"
#include "rootward/clock.h"

enum {
	HEADER_BYTES_MAX = 256 << 10, /* libcurl keeps every header, and bounds only each one */
	STATUS_OK = 200,
	STATUS_NOT_MODIFIED = 304,
};

typedef struct request {
	rw_attempt_t *attempt;
	CURLM *multi;
	CURL *easy;
	struct curl_slist *route;
	struct curl_slist *headers;
	size_t header_bytes;
	size_t capacity;     /* of the result's bytes */
	curl_off_t received; /* of the body, before decoding */
	char error[CURL_ERROR_SIZE];
} request_t;

static long status_of(const request_t *request)
{
	long status = 0;
	curl_easy_getinfo(request->easy, CURLINFO_RESPONSE_CODE, &status);
	return status;
}

static bool fail_too_large(rw_attempt_t *attempt)
{
	return rw_attempt_fail(attempt, RW_VERDICT_DROP, "larger than the limit of %zu bytes",
			       attempt->wanted.limits.bytes);
}

static bool append(request_t *request, const char *bytes, size_t size)
{
	rw_attempt_t *attempt = request->attempt;
	rw_fetch_result_t *result = &attempt->result;
	size_t total = result->size + size;
	if (total > attempt->wanted.limits.bytes) {
		return fail_too_large(attempt);
	}
	if (total >= request->capacity) {
		request->capacity = RW_MIN(2 * total, attempt->wanted.limits.bytes) + 1;
		char *grown = realloc(result->bytes, request->capacity);
		if (grown == NULL) {
			return rw_attempt_fail(attempt, RW_VERDICT_DROP, "out of memory");
		}
		result->bytes = grown;
	}
	memcpy(result->bytes + result->size, bytes, size);
	result->bytes[total] = '\0';
	result->size = total;
	return true;
}

/* The body of a redirect or an error is not waited for. */
static size_t on_body(char *bytes, size_t one, size_t size, void *context)
{
	(void)one;
	return status_of(context) == STATUS_OK && append(context, bytes, size) ? size : 0;
}

static size_t on_header(char *bytes, size_t one, size_t size, void *context)
{
	(void)bytes;
	(void)one;
	request_t *request = context;
	request->attempt->heard_us = rw_clock_us();
	request->header_bytes += size;
	if (request->header_bytes > HEADER_BYTES_MAX) {
		rw_attempt_fail(request->attempt, RW_VERDICT_DROP,
				"the headers are larger than the limit of %d bytes",
				HEADER_BYTES_MAX);
		return 0;
	}
	return size;
}

#define SET(request, option, value)                                                                \
	(curl_easy_setopt((request)->easy, (option), (value)) == CURLE_OK)

/* The empty host and port of CONNECT_TO match any, however libcurl reads the URL. */
static bool set_route(request_t *request)
{
	const rw_attempt_t *attempt = request->attempt;
	char route[RW_ADDR_TEXT_MAX + sizeof("::")];
	char outgoing[RW_ADDR_TEXT_MAX + sizeof("host!")];
	snprintf(route, sizeof(route), "::%s", RW_ADDR_TEXT(&attempt->address));
	request->route = curl_slist_append(NULL, route);
	if (attempt->outgoing.family != 0) {
		snprintf(outgoing, sizeof(outgoing), "host!%s", RW_ADDR_TEXT(&attempt->outgoing));
		if (!SET(request, CURLOPT_INTERFACE, outgoing)) {
			return false;
		}
	}
	return request->route != NULL && SET(request, CURLOPT_CONNECT_TO, request->route) &&
	       SET(request, CURLOPT_PROXY, "");
}

static bool is_entity_tag(const char *stamp)
{
	return strchr(stamp, '"') != NULL;
}

/* The server's own words go back to it. */
static bool set_condition(request_t *request)
{
	const rw_fetch_stamp_t *stamp = &request->attempt->stamp;
	if (stamp->text[0] == '\0') {
		return true;
	}
	char header[sizeof("If-Modified-Since: ") + sizeof(stamp->text)];
	snprintf(header, sizeof(header), "%s: %s",
		 is_entity_tag(stamp->text) ? "If-None-Match" : "If-Modified-Since", stamp->text);
	request->headers = curl_slist_append(NULL, header);
	return request->headers != NULL && SET(request, CURLOPT_HTTPHEADER, request->headers);
}

static bool set_options(request_t *request)
{
	const rw_attempt_t *attempt = request->attempt;
	if (attempt->ca_file[0] != '\0' && (!SET(request, CURLOPT_CAINFO, attempt->ca_file) ||
					    !SET(request, CURLOPT_CAPATH, (char *)NULL))) {
		return false;
	}
	return SET(request, CURLOPT_URL, attempt->source.location) &&
	       SET(request, CURLOPT_PROTOCOLS_STR, "http,https") &&
	       SET(request, CURLOPT_SSLVERSION, (long)CURL_SSLVERSION_TLSv1_2) &&
	       SET(request, CURLOPT_NOSIGNAL, 1L) &&
	       SET(request, CURLOPT_USERAGENT, "rootward/" RW_VERSION) &&
	       SET(request, CURLOPT_ACCEPT_ENCODING, "") &&
	       SET(request, CURLOPT_ERRORBUFFER, request->error) &&
	       SET(request, CURLOPT_WRITEFUNCTION, on_body) &&
	       SET(request, CURLOPT_WRITEDATA, request) &&
	       SET(request, CURLOPT_HEADERFUNCTION, on_header) &&
	       SET(request, CURLOPT_HEADERDATA, request) && set_route(request) &&
	       set_condition(request);
}

/* Bytes that decode to nothing are a sign of life too, and count against the limit. */
static bool note_progress(request_t *request)
{
	rw_attempt_t *attempt = request->attempt;
	curl_off_t connect_us = 0;
	curl_off_t received = 0;
	curl_easy_getinfo(request->easy, CURLINFO_CONNECT_TIME_T, &connect_us);
	curl_easy_getinfo(request->easy, CURLINFO_SIZE_DOWNLOAD_T, &received);
	attempt->is_connected = connect_us > 0 || request->header_bytes > 0;
	if (received != request->received) {
		request->received = received;
		attempt->heard_us = rw_clock_us();
	}
	return (size_t)received <= attempt->wanted.limits.bytes || fail_too_large(attempt);
}

/* False if one of our own limits ended it. */
static bool perform(request_t *request, CURLcode *code)
{
	rw_attempt_t *attempt = request->attempt;
	for (int count = 0; rw_attempt_may_go_on(attempt);) {
		CURLMcode status = curl_multi_perform(request->multi, &count);
		if (status != CURLM_OK) {
			return rw_attempt_fail(attempt, RW_VERDICT_DROP, "%s",
					       curl_multi_strerror(status));
		}
		if (attempt->verdict != RW_VERDICT_SETTLED || !note_progress(request)) {
			return false;
		}
		const CURLMsg *end = curl_multi_info_read(request->multi, &count);
		if (end != NULL) {
			*code = end->data.result;
			return true;
		}
		curl_multi_poll(request->multi, NULL, 0, RW_ATTEMPT_TICK_MS, NULL);
	}
	return false;
}

/* NULL unless the header is there, and fit to be a stamp. */
static const char *find_validator(const request_t *request, const char *name)
{
	struct curl_header *header;
	bool fits =
		curl_easy_header(request->easy, name, 0, CURLH_HEADER, -1, &header) == CURLHE_OK &&
		strlen(header->value) < sizeof(request->attempt->stamp.text) &&
		strpbrk(header->value, "\r\n") == NULL;
	return fits ? header->value : NULL;
}

/* The date comes first: some servers never match the ETag that they gave a compressed body. */
static void take_body(request_t *request)
{
	rw_fetch_stamp_t *stamp = &request->attempt->result.stamp;
	const char *date = find_validator(request, "Last-Modified");
	const char *tag = find_validator(request, "ETag");
	if (date != NULL && curl_getdate(date, NULL) >= 0) {
		snprintf(stamp->text, sizeof(stamp->text), "%s", date);
	} else if (tag != NULL && is_entity_tag(tag)) {
		snprintf(stamp->text, sizeof(stamp->text), "%s", tag);
	}
	append(request, "", 0); /* an empty body needs its NUL too */
}

/* libcurl works out the new URL only for a reply that it read to the end, so this does. */
static bool take_redirect(request_t *request)
{
	rw_attempt_t *attempt = request->attempt;
	struct curl_header *header;
	if (curl_easy_header(request->easy, "Location", 0, CURLH_HEADER, -1, &header) !=
	    CURLHE_OK) {
		return false;
	}
	CURLU *url = curl_url();
	char *text = NULL;
	unsigned lenient = CURLU_NON_SUPPORT_SCHEME | CURLU_ALLOW_SPACE | CURLU_URLENCODE;
	if (url != NULL && curl_url_set(url, CURLUPART_URL, attempt->source.location, 0) == 0 &&
	    curl_url_set(url, CURLUPART_URL, header->value, lenient) == 0 &&
	    curl_url_get(url, CURLUPART_URL, &text, 0) == 0) {
		snprintf(attempt->redirect, sizeof(attempt->redirect), "%s", text);
		attempt->verdict = RW_VERDICT_REDIRECT;
	} else {
		rw_attempt_fail(attempt, RW_VERDICT_DROP, "a redirect to a malformed URL");
	}
	curl_free(text);
	curl_url_cleanup(url);
	return true;
}

/* A cause is logged when it changes, so libcurl's texts that hold times or counts are not used. */
static void fail_by_code(request_t *request, CURLcode code)
{
	rw_attempt_t *attempt = request->attempt;
	if (code == CURLE_COULDNT_CONNECT) {
		long cause = 0;
		curl_easy_getinfo(request->easy, CURLINFO_OS_ERRNO, &cause);
		rw_attempt_fail(attempt, RW_VERDICT_UNREACHED, "cannot connect: %s",
				cause != 0 ? strerror(cause) : "the cause is unknown");
	} else if (code == CURLE_PARTIAL_FILE) {
		rw_attempt_fail_cut(attempt);
	} else {
		rw_attempt_fail(attempt, RW_VERDICT_FAULT, "%s",
				request->error[0] != '\0' ? request->error
							  : curl_easy_strerror(code));
	}
}

static void judge(request_t *request, CURLcode code)
{
	rw_attempt_t *attempt = request->attempt;
	long status = status_of(request);
	if (status == STATUS_OK && code == CURLE_OK) {
		take_body(request);
	} else if (status == STATUS_NOT_MODIFIED && attempt->stamp.text[0] != '\0') {
		attempt->result.outcome = RW_FETCH_UNCHANGED;
		attempt->result.stamp = attempt->stamp;
	} else if (status <= STATUS_OK) {
		fail_by_code(request, code);
	} else if (status / 100 != 3 || !take_redirect(request)) {
		rw_attempt_fail(attempt, RW_VERDICT_FAULT, "HTTP status %ld", status);
	}
}

void rw_http_get(rw_attempt_t *attempt)
{
	request_t request = {.attempt = attempt, .easy = curl_easy_init()};
	request.multi = curl_multi_init();
	CURLcode code = CURLE_OK;
	if (request.easy == NULL || request.multi == NULL || !set_options(&request) ||
	    curl_multi_add_handle(request.multi, request.easy) != CURLM_OK) {
		rw_attempt_fail(attempt, RW_VERDICT_DROP, "cannot set up libcurl");
	} else if (perform(&request, &code)) {
		judge(&request, code);
	}
	curl_multi_remove_handle(request.multi, request.easy);
	curl_easy_cleanup(request.easy);
	curl_multi_cleanup(request.multi);
	curl_slist_free_all(request.route);
	curl_slist_free_all(request.headers);
}
