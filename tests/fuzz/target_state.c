/* The input is a file of state-dir without its checksum, which is added here. Its first line tells
 * which file it is. */
#include <openssl/sha.h>

#include "control/root/local_store.h"
#include "control/root/trust_store.h"
#include "control/stubs/track_store.h"
#include "rootward/seal.h"
#include "zone.h"

/* The caller frees it. */
static char *seal(fuzz_input_t input, size_t *size)
{
	char *text = NULL;
	FILE *out = open_memstream(&text, size);
	fwrite(input.bytes, 1, input.size, out);
	FUZZ_ASSERT(rw_seal_close(out, &text, size));
	return text;
}

/* Frees the text, and returns what we would save of it; or NULL if it is refused. */
static char *rewrite_anchors(char *text, size_t *size, rw_error_t *error)
{
	rw_trust_point_t *points = NULL;
	bool accepted = rw_trust_store_parse(&points, text, *size, error);
	free(text);
	text = fuzz_explained(accepted, error) ? rw_trust_store_format(points, size) : NULL;
	rw_trust_points_free(points);
	return text;
}

static bool load_anchors(fuzz_input_t input)
{
	rw_error_t error = {""};
	size_t size = 0;
	char *saved = rewrite_anchors(seal(input, &size), &size, &error);
	if (saved == NULL) {
		return false;
	}
	size_t first_size = size; /* each reading turns the order of the zones around */
	saved = rewrite_anchors(saved, &size, &error);
	FUZZ_ASSERT_WITH(saved != NULL && size == first_size, error.text);
	free(saved);
	return true;
}

/* Of the zone "stub.", with the fingerprint 1. NULL if the file is refused. */
static rw_tracked_t *load_tracked(const char *path, rw_error_t *error)
{
	const rw_track_entry_t entry = {.zone.name = (const uint8_t *)"\4stub", .interval = 1};
	rw_tracked_t *tracked = rw_tracked_new(&entry);
	tracked->fingerprint = 1;
	rw_suffix_map_t *zones = rw_suffix_map_new(1);
	rw_suffix_map_add(zones, entry.zone.name, tracked);
	bool is_outdated = false;
	if (!fuzz_explained(rw_track_store_load(path, zones, &is_outdated, error), error)) {
		rw_tracked_free(tracked);
		tracked = NULL;
	}
	rw_suffix_map_free(zones);
	return tracked;
}

static bool load_tracking(fuzz_input_t input)
{
	rw_error_t error = {""};
	size_t size = 0;
	char *text = seal(input, &size);
	const char *path = fuzz_write("tracking", text, size);
	free(text);
	rw_tracked_t *first = load_tracked(path, &error);
	if (first == NULL) {
		return false;
	}
	FUZZ_ASSERT_WITH(rw_track_store_save(path, &first, 1, &error), error.text);
	rw_tracked_t *again = load_tracked(path, &error);
	FUZZ_ASSERT_WITH(again != NULL, error.text);
	FUZZ_ASSERT(again->is_withdrawn == first->is_withdrawn &&
		    again->adopted_count == first->adopted_count);
	for (size_t i = 0; i < first->adopted_count; i++) {
		FUZZ_ASSERT(rw_addr_equal(&first->adopted[i], &again->adopted[i]));
	}
	rw_tracked_free(again);
	rw_tracked_free(first);
	return true;
}

static void write_root_file(const char *name, fuzz_input_t input)
{
	uint8_t *bytes = fuzz_alloc(input.size + SHA256_DIGEST_LENGTH);
	SHA256(input.bytes, input.size, mempcpy(bytes, input.bytes, input.size));
	fuzz_write(name, bytes, input.size + SHA256_DIGEST_LENGTH);
	free(bytes);
}

static bool load_root_copy(fuzz_input_t input)
{
	write_root_file("local-root.copy", input);
	return fuzz_use_zone(rw_local_load_zone(fuzz_folder()));
}

static bool load_root_state(fuzz_input_t input)
{
	rw_local_memory_t memory = {0};
	write_root_file("local-root.state", input);
	rw_local_load_memory(fuzz_folder(), &memory);
	FUZZ_ASSERT(memory.wall >= 0);
	return memory.root_id != 0;
}

static bool load_root_list(fuzz_input_t input)
{
	static rw_local_saved_list_t list;
	list.size = 0;
	write_root_file("local-root.list", input);
	rw_local_load_list(fuzz_folder(), &list);
	FUZZ_ASSERT(list.size <= input.size &&
		    memcmp(list.text, input.bytes + input.size - list.size, list.size) == 0);
	return list.size > 0;
}

bool fuzz_state(fuzz_input_t input)
{
	static const struct {
		const char *start;
		bool (*load)(fuzz_input_t input);
	} kinds[] = {
		{"rootward-stub-tracking", load_tracking},
		{"rootward-root-copy", load_root_copy},
		{"rootward-root-state", load_root_state},
		{"rootward-root-list", load_root_list},
	};
	for (size_t i = 0; i < RW_COUNT_OF(kinds); i++) {
		if (fuzz_starts_with(input, kinds[i].start)) {
			return kinds[i].load(input);
		}
	}
	return load_anchors(input);
}
