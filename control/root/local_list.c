/* root.local.source-list: when it is fetched, and the last good one. */
#include <stdlib.h>

#include "local.h"

#define WEEK_S ((int64_t)7 * 86400) /* what the draft asks between two fetches */

static bool is_remote(const rw_source_t *source)
{
	return source->scheme != RW_SCHEME_FILE;
}

static bool is_held(const rw_local_list_t *list, const rw_source_t *source)
{
	return list->saved.size > 0 && list->saved.source_id == rw_local_source_id(source);
}

void rw_local_list_use(rw_local_list_t *list, const rw_source_t *source)
{
	rw_error_t error;
	if (!is_held(list, source) ||
	    !rw_points_parse(&list->points, list->saved.text, list->saved.size, is_remote(source),
			     &error)) {
		list->points.count = 0;
	}
}

/* A local file costs nobody anything, so every round reads it. */
bool rw_local_list_is_due(const rw_local_list_t *list, const rw_source_t *source, int64_t wall)
{
	return source->text[0] != '\0' && (!is_remote(source) || !is_held(list, source) ||
					   llabs(wall - list->saved.asked_wall) >= WEEK_S);
}

static bool take_text(rw_local_list_t *list, const rw_source_t *source,
		      const rw_fetch_result_t *result, rw_error_t *error)
{
	if (result->outcome != RW_FETCH_NEW) {
		*error = result->cause;
		return false;
	}
	if (result->size > sizeof(list->saved.text)) {
		return rw_fail(error, "it is larger than %zu bytes", sizeof(list->saved.text));
	}
	if (!rw_points_parse(&list->points, result->bytes, result->size, is_remote(source),
			     error)) {
		return false;
	}
	memcpy(list->saved.text, result->bytes, result->size);
	list->saved.size = result->size;
	list->saved.source_id = rw_local_source_id(source);
	return true;
}

bool rw_local_list_feed(rw_local_list_t *list, const rw_source_t *source,
			const rw_fetch_result_t *result, int64_t wall)
{
	rw_error_t cause = {""};
	list->result = RW_LOCAL_LOADED;
	if (!take_text(list, source, result, &cause)) {
		list->result =
			result->outcome == RW_FETCH_NEW ? RW_LOCAL_REJECTED : RW_LOCAL_FAILED;
		rw_local_list_use(list, source);
	} else if (list->points.count == 0) {
		rw_fail(&cause, "it names no usable source");
	}
	if (cause.text[0] != '\0' && strcmp(cause.text, list->cause.text) != 0) {
		rw_log(RW_LOG_WARNING, "local root: source-list %s: %s", source->text, cause.text);
	}
	list->cause = cause;
	list->is_pending = false;
	if (!is_held(list, source)) {
		return false;
	}
	list->saved.asked_wall = wall;
	return true;
}
