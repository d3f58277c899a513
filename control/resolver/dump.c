/* The cache's entries as JSON, a page at a time. */
#include <stdlib.h>

#include "bounds.h"
#include "delegation.h"
#include "rootward/clock.h"
#include "rootward/inspect.h"
#include "show.h"

/* A page ends at whichever comes first. */
#define PAGE_BYTES (16 << 10) /* of the entries shown, as the cache holds them */
#define PAGE_STEPS 2048	      /* of the walk, at up to ten entries each */

typedef struct page {
	rw_dump_t *dump;
	json_t *rows;
	uint32_t now;
	size_t bytes;
	rw_scratch_t scratch;
} page_t;

/* NULL for what holds no records: lame servers, and notes that a name is no zone cut. */
static const char *kind_of(const rw_key_t *key, const rw_item_t *item)
{
	static const char *const kinds[RW_KINDS] = {
		[RW_KIND_ANSWER] = "answer",
		[RW_KIND_TRUST] = "trust",
		[RW_KIND_ADDRESS] = "address",
		[RW_KIND_KEEPSAKE] = "stub-reserve",
	};
	static const char *const sides[] = {
		[RW_SIDE_PARENT] = "delegation",
		[RW_SIDE_CHILD] = "child-ns",
		[RW_SIDE_EVIDENCE] = "referral-ds",
	};
	if (item->size == 0) {
		return NULL;
	}
	return key->kind == RW_KIND_DELEGATION ? sides[key->type] : kinds[key->kind];
}

static json_t *entry_json(page_t *page, const rw_key_t *key, const rw_item_t *item,
			  rw_arena_t *arena)
{
	uint32_t age = page->now - RW_MIN(page->now, item->stored);
	uint32_t ttl = item->expires - page->now;
	uint16_t type = key->type;
	rw_link_t link = {0};
	if (key->kind == RW_KIND_DELEGATION) {
		type = key->type == RW_SIDE_EVIDENCE ? RW_TYPE_DS : RW_TYPE_NS;
		link.authority = rw_delegation_unpack(arena, item, age);
		rw_records_cap_ttl(&link.authority, ttl);
	} else {
		rw_link_unpack(&link, arena, key->name, type, item->value, age, &page->scratch);
	}
	return rw_show_link(json_pack("{ss ss ss sI}", "name", RW_NAME_TEXT(key->name), "type",
				      RW_TYPE_TEXT(type), "kind", kind_of(key, item), "ttl",
				      (json_int_t)ttl),
			    &link);
}

static bool add_entry(void *context, const rw_key_t *key, const rw_item_t *item)
{
	page_t *page = context;
	if (page->now < item->expires && kind_of(key, item) != NULL &&
	    rw_name_within(key->name, page->dump->top)) {
		rw_arena_t arena = rw_arena_make(RW_ARENA_MAX);
		json_t *row = entry_json(page, key, item, &arena);
		page->dump->has_lost_rows |=
			json_array_append_new(page->rows, row) != 0 || arena.exhausted;
		page->bytes += key->name_size + item->size;
		rw_arena_clear(&arena);
	}
	return false;
}

bool rw_dump_next(rw_dump_t *dump, json_t *rows)
{
	page_t *page = malloc(sizeof(*page));
	if (page == NULL) {
		dump->has_lost_rows = true;
		return false;
	}
	page->dump = dump;
	page->rows = rows;
	page->now = rw_clock_seconds(rw_clock_us());
	page->bytes = 0;
	bool has_more = true;
	for (int step = 0; has_more && step < PAGE_STEPS && page->bytes < PAGE_BYTES; step++) {
		has_more = rw_cache_walk(dump->cache, &dump->cursor, add_entry, page);
	}
	free(page);
	return has_more;
}
