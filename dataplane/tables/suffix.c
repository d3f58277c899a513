/* Open addressing, at most half full. A match tries only the depths at which some name lies,
 * and for most TLDs under which none lies it hashes nothing. */
#include "rootward/suffix.h"

#include <stdlib.h>

#include "rootward/hash.h"

#define DEPTHS (RW_NAME_MAX / 2 + 1) /* a label takes two bytes or more */

#define MARKS 256

typedef struct slot {
	const uint8_t *name; /* NULL while free */
	const void *value;
	uint32_t check; /* the half of the hash that did not choose the slot */
	uint32_t size;
} slot_t;

struct rw_suffix_map {
	size_t room, mask;
	bool has_depth[DEPTHS];
	bool has_mark[MARKS];
	const void *root_value;
	slot_t slots[];
};

rw_suffix_map_t *rw_suffix_map_new(size_t capacity)
{
	if (capacity > UINT32_MAX / 2) {
		return NULL;
	}
	size_t slots = 1;
	while (slots < 2 * capacity) {
		slots *= 2;
	}
	rw_suffix_map_t *map = calloc(1, sizeof(*map) + slots * sizeof(slot_t));
	if (map != NULL) {
		map->room = capacity;
		map->mask = slots - 1;
	}
	return map;
}

void rw_suffix_map_free(rw_suffix_map_t *map)
{
	free(map);
}

/* The slot that has the name, or the free one where it belongs. */
static size_t probe(const rw_suffix_map_t *map, const uint8_t *name, size_t size, uint64_t hash)
{
	for (size_t at = hash & map->mask;; at = (at + 1) & map->mask) {
		const slot_t *slot = &map->slots[at];
		if (slot->name == NULL || (slot->check == hash >> 32 && slot->size == size &&
					   memcmp(slot->name, name, size) == 0)) {
			return at;
		}
	}
}

static const void *look_up(const rw_suffix_map_t *map, const uint8_t *name, size_t size)
{
	return map->slots[probe(map, name, size, rw_hash(name, size, 0))].value;
}

/* Tells most TLDs apart, by their length and their first and last bytes. */
static size_t mark_of(const uint8_t *name)
{
	const uint8_t *tld = rw_name_tld(name);
	return tld[0] == 0 ? 0 : (tld[0] * 67U + tld[1] * 29U + tld[tld[0]]) % MARKS;
}

bool rw_suffix_map_add(rw_suffix_map_t *map, const uint8_t *name, const void *value)
{
	size_t size = rw_name_size(name);
	uint64_t hash = rw_hash(name, size, 0);
	slot_t *slot = &map->slots[probe(map, name, size, hash)];
	if (map->room == 0 || slot->name != NULL) {
		return false;
	}
	*slot = (slot_t){name, value, (uint32_t)(hash >> 32), (uint32_t)size};
	map->has_depth[rw_name_labels(name)] = true;
	map->has_mark[mark_of(name)] = true;
	map->root_value = name[0] == 0 ? value : map->root_value;
	map->room--;
	return true;
}

const void *rw_suffix_map_get(const rw_suffix_map_t *map, const uint8_t *name)
{
	return look_up(map, name, rw_name_size(name));
}

const void *rw_suffix_map_match(const rw_suffix_map_t *map, const uint8_t *name)
{
	if (!map->has_mark[mark_of(name)]) {
		return map->root_value;
	}
	const uint8_t *end = name + rw_name_size(name);
	for (unsigned depth = rw_name_labels(name);; depth--, name += *name + 1) {
		const void *value = map->has_depth[depth] ? look_up(map, name, end - name) : NULL;
		if (value != NULL || depth == 0) {
			return value;
		}
	}
}
