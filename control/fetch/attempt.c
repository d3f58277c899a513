#include "attempt.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "rootward/clock.h"
#include "rootward/file.h"

/* A host name often has an IPv4 and an IPv6 address. If both are dead, it costs one silence. */
#define NAMED_CONNECT_S (RW_FETCH_SILENCE_S / 2)

bool rw_attempt_fail(rw_attempt_t *attempt, rw_verdict_t verdict, const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(attempt->result.cause.text, sizeof(attempt->result.cause.text), format,
		  arguments);
	va_end(arguments);
	attempt->verdict = verdict;
	return false;
}

bool rw_attempt_fail_cut(rw_attempt_t *attempt)
{
	return rw_attempt_fail(attempt, RW_VERDICT_FAULT,
			       "the connection was closed before the reply was complete");
}

bool rw_attempt_may_go_on(rw_attempt_t *attempt)
{
	if (attempt->cancelled) {
		return rw_attempt_fail(attempt, RW_VERDICT_DROP, "cancelled");
	}
	uint64_t now_us = rw_clock_us();
	if (now_us >= attempt->deadline_us) {
		return rw_attempt_fail(attempt, RW_VERDICT_DROP,
				       "not done within the time limit of %d s", RW_FETCH_TOTAL_S);
	}
	bool is_one_of_many = !attempt->is_connected && !attempt->source.has_address;
	unsigned patience_s = is_one_of_many ? NAMED_CONNECT_S : RW_FETCH_SILENCE_S;
	if (now_us >= attempt->heard_us + patience_s * UINT64_C(1000000)) {
		return rw_attempt_fail(
			attempt, attempt->is_connected ? RW_VERDICT_DROP : RW_VERDICT_UNREACHED,
			"timed out: silent for %u s", patience_s);
	}
	return true;
}

/* The stamp is taken first, so a file that changes while it is read is read again next time. */
static void get_file(rw_attempt_t *attempt)
{
	rw_fetch_result_t *result = &attempt->result;
	const char *path = attempt->source.location;
	struct stat status;
	if (stat(path, &status) != 0) {
		rw_attempt_fail(attempt, RW_VERDICT_DROP, "cannot read %s: %m", path);
		return;
	}
	snprintf(result->stamp.text, sizeof(result->stamp.text), "%jx %jx %jx.%lx",
		 (uintmax_t)status.st_ino, (uintmax_t)status.st_size,
		 (uintmax_t)status.st_mtim.tv_sec, status.st_mtim.tv_nsec);
	if (strcmp(result->stamp.text, attempt->stamp.text) == 0) {
		result->outcome = RW_FETCH_UNCHANGED;
		return;
	}
	result->bytes =
		rw_file_read(path, attempt->wanted.limits.bytes, &result->size, &result->cause);
	attempt->verdict = result->bytes != NULL ? RW_VERDICT_SETTLED : RW_VERDICT_DROP;
}

static void parse_zone(rw_attempt_t *attempt)
{
	rw_fetch_result_t *result = &attempt->result;
	result->zone = rw_zonedata_from_text(attempt->wanted.origin, attempt->wanted.limits,
					     result->bytes, result->size, &result->cause);
	free(result->bytes);
	result->bytes = NULL;
	result->size = 0;
	attempt->verdict = result->zone != NULL ? RW_VERDICT_SETTLED : RW_VERDICT_DROP;
}

void rw_attempt_run(rw_attempt_t *attempt)
{
	attempt->verdict = RW_VERDICT_SETTLED;
	attempt->result = (rw_fetch_result_t){.outcome = RW_FETCH_NEW};
	attempt->heard_us = rw_clock_us();
	attempt->is_connected = false;
	if (attempt->source.scheme == RW_SCHEME_FILE) {
		get_file(attempt);
	} else if (rw_source_is_http(&attempt->source)) {
		rw_http_get(attempt);
	} else {
		rw_transfer_get(attempt);
	}
	if (attempt->verdict == RW_VERDICT_SETTLED && attempt->result.bytes != NULL &&
	    attempt->wants_zone) {
		parse_zone(attempt);
	}
}

void rw_attempt_clear(rw_attempt_t *attempt)
{
	rw_zonedata_free(attempt->result.zone);
	free(attempt->result.bytes);
	attempt->result = (rw_fetch_result_t){0};
	rw_xfr_clear(&attempt->xfr);
}
