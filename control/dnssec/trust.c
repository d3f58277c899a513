#include "rootward/trust.h"

#include <stdlib.h>

#include "rootward/suffix.h"

struct rw_trust {
	rw_suffix_map_t *anchors;
	rw_arena_t arena;
};

static rw_anchor_t *anchor_of(rw_trust_t *trust, const uint8_t *zone)
{
	rw_anchor_t *anchor = (rw_anchor_t *)rw_suffix_map_get(trust->anchors, zone);
	if (anchor != NULL) {
		return anchor;
	}
	anchor = rw_arena_zeroed(&trust->arena, sizeof(*anchor));
	const uint8_t *name = rw_arena_copy(&trust->arena, zone, rw_name_size(zone));
	if (trust->arena.exhausted) {
		return NULL;
	}
	anchor->zone = name;
	rw_suffix_map_add(trust->anchors, name, anchor);
	return anchor;
}

rw_trust_t *rw_trust_new(const rw_records_t *records, const uint8_t *const *negative,
			 size_t negative_count)
{
	rw_trust_t *trust = malloc(sizeof(*trust));
	if (trust == NULL) {
		return NULL;
	}
	trust->arena = rw_arena_make(SIZE_MAX / 2);
	trust->anchors = rw_suffix_map_new(records->count + negative_count);
	for (size_t i = 0; trust->anchors != NULL && i < records->count + negative_count; i++) {
		bool is_negative = i >= records->count;
		rw_anchor_t *anchor = anchor_of(trust, is_negative ? negative[i - records->count]
								   : records->items[i].owner);
		if (anchor != NULL && is_negative) {
			anchor->is_negative = true;
		} else if (anchor != NULL) {
			rw_records_add(&anchor->records, &trust->arena, &records->items[i]);
		}
	}
	if (trust->anchors == NULL || trust->arena.exhausted) {
		rw_trust_free(trust);
		return NULL;
	}
	return trust;
}

void rw_trust_free(rw_trust_t *trust)
{
	if (trust != NULL) {
		rw_suffix_map_free(trust->anchors);
		rw_arena_clear(&trust->arena);
		free(trust);
	}
}

const rw_anchor_t *rw_trust_match(const rw_trust_t *trust, const uint8_t *name)
{
	return rw_suffix_map_match(trust->anchors, name);
}
