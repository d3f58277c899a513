#include "ranges.h"

#include <stdlib.h>

static rw_range_t range_of(const rw_prefix_t *prefix)
{
	rw_point_t host_bits = rw_host_bits(prefix->length);
	rw_point_t point = rw_point_of(&prefix->addr);
	return (rw_range_t){point & ~host_bits, point | host_bits};
}

static int compare_ranges(const void *a, const void *b)
{
	rw_point_t left = ((const rw_range_t *)a)->first, right = ((const rw_range_t *)b)->first;
	return (left > right) - (left < right);
}

static void merge_ranges(rw_range_list_t *list)
{
	qsort(list->items, list->count, sizeof(rw_range_t), compare_ranges);
	size_t kept = 0;
	for (size_t i = 0; i < list->count; i++) {
		rw_range_t range = list->items[i];
		if (kept > 0 && range.first <= list->items[kept - 1].last) {
			list->items[kept - 1].last = RW_MAX(list->items[kept - 1].last, range.last);
		} else {
			list->items[kept++] = range;
		}
	}
	list->count = kept;
}

static bool fill_list(rw_range_list_t *list, const rw_prefix_t *prefixes, size_t count, int family)
{
	list->items = calloc(count + 1, sizeof(rw_range_t));
	if (list->items == NULL) {
		return false;
	}
	for (size_t i = 0; i < count; i++) {
		if (prefixes[i].addr.family == family) {
			list->items[list->count++] = range_of(&prefixes[i]);
		}
	}
	merge_ranges(list);
	return true;
}

bool rw_ranges_fill(rw_ranges_t *ranges, const rw_prefix_t *prefixes, size_t count)
{
	return fill_list(&ranges->ipv4, prefixes, count, AF_INET) &&
	       fill_list(&ranges->ipv6, prefixes, count, AF_INET6);
}

void rw_ranges_clear(rw_ranges_t *ranges)
{
	free(ranges->ipv4.items);
	free(ranges->ipv6.items);
}
