#include "expand.h"

/* A name has at most this many labels, and no sane writer needs more than a pointer for each. */
#define POINTERS_MAX (RW_NAME_MAX / 2)

/* Moves a span that starts with a pointer to what it points at. That must end before `run`, where
 * the labels that led here begin, so no loop can form. */
static bool follow_pointer(rw_span_t *span, size_t run)
{
	if (span->end - span->at < 2 || rw_read16(span->wire + span->at) < RW_POINTER_MARK) {
		return false;
	}
	span->at = rw_read16(span->wire + span->at) & RW_POINTER_MAX;
	span->end = run;
	return span->at >= RW_HEADER_SIZE;
}

size_t rw_name_expand(rw_span_t *span, uint8_t name[RW_NAME_MAX])
{
	rw_span_t rest = *span;
	size_t run = rest.at;
	size_t size = 0;
	unsigned pointers = 0;
	while (rest.at < rest.end) {
		size_t step = rest.wire[rest.at] + 1U;
		bool is_label = step <= RW_LABEL_MAX + 1;
		if (pointers == 0) {
			span->at = rest.at + (is_label ? step : 2);
		}
		if (!is_label) {
			if (++pointers > POINTERS_MAX || !follow_pointer(&rest, run)) {
				return 0;
			}
			run = rest.at;
			continue;
		}
		if (step > rest.end - rest.at || size + step > RW_NAME_MAX) {
			return 0;
		}
		memcpy(name + size, rest.wire + rest.at, step);
		size += step;
		rest.at += step;
		if (step == 1) {
			return size;
		}
	}
	return 0;
}
