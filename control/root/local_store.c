#include "local_store.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "rootward/log.h"
#include "rootward/seal.h"

#define MEMORY_FIELDS ((size_t)7)
#define FIELD sizeof(uint64_t)

typedef struct kind {
	const char *name;
	rw_seal_kind_t frame;
} kind_t;

static const kind_t memory_file = {
	"local-root.state",
	{"rootward-root-state 1\n", (MEMORY_FIELDS * FIELD), (MEMORY_FIELDS * FIELD)}};
static const kind_t list_file = {
	"local-root.list", {"rootward-root-list 1\n", 2 * FIELD, 2 * FIELD + RW_POINTS_SIZE_MAX}};
/* Twice RW_ZONEDATA_ROOT_LIMITS, for the fixed fields of the records. */
static const kind_t zone_file = {"local-root.copy", {"rootward-root-copy 1\n", 0, 128 << 20}};

static uint64_t read_field(const uint8_t *body, size_t index)
{
	const uint8_t *at = body + index * FIELD;
	return (uint64_t)rw_read32(at) << 32 | rw_read32(at + 4);
}

static void write_field(uint8_t *body, size_t index, uint64_t value)
{
	rw_write32(body + index * FIELD, (uint32_t)(value >> 32));
	rw_write32(body + index * FIELD + 4, (uint32_t)value);
}

/* Within what sums of times can bear. */
static int64_t read_wall(const uint8_t *body, size_t index)
{
	uint64_t wall = read_field(body, index);
	return (int64_t)RW_MIN(wall, UINT64_C(1) << 40);
}

static bool make_path(char path[PATH_MAX], const char *folder, const kind_t *kind,
		      rw_error_t *error)
{
	return snprintf(path, PATH_MAX, "%s/%s", folder, kind->name) < PATH_MAX ||
	       rw_fail(error, "the path of state-dir is too long");
}

static bool save(const char *folder, const kind_t *kind, const uint8_t *body, size_t size,
		 rw_error_t *error)
{
	char path[PATH_MAX];
	return make_path(path, folder, kind, error) &&
	       rw_seal_save(path, &kind->frame, body, size, error);
}

static void report(const char *folder, const kind_t *kind, const rw_error_t *error)
{
	rw_log(RW_LOG_WARNING, "local root: passing over %s/%s: %s", folder, kind->name,
	       error->text);
}

/* The body, for the caller to free; or NULL. */
static uint8_t *load(const char *folder, const kind_t *kind, size_t *size)
{
	char path[PATH_MAX];
	rw_error_t error;
	if (!make_path(path, folder, kind, &error) || access(path, F_OK) != 0) {
		return NULL;
	}
	uint8_t *body = rw_seal_load(path, &kind->frame, size, &error);
	if (body == NULL) {
		report(folder, kind, &error);
	}
	return body;
}

void rw_local_load_memory(const char *folder, rw_local_memory_t *memory)
{
	size_t size = 0;
	uint8_t *body = load(folder, &memory_file, &size);
	if (body != NULL) {
		*memory = (rw_local_memory_t){
			.root_id = read_field(body, 0),
			.has_highest = read_field(body, 1) != 0,
			.highest = (uint32_t)read_field(body, 2),
			.wall = read_wall(body, 3),
			.serial = (uint32_t)read_field(body, 4),
			.age = (uint32_t)read_field(body, 5),
			.granted = (uint32_t)read_field(body, 6),
		};
	}
	free(body);
}

bool rw_local_save_memory(const char *folder, const rw_local_memory_t *memory, rw_error_t *error)
{
	const uint64_t fields[MEMORY_FIELDS] = {
		memory->root_id, memory->has_highest, memory->highest, (uint64_t)memory->wall,
		memory->serial,	 memory->age,	      memory->granted,
	};
	uint8_t body[sizeof(fields)];
	for (size_t i = 0; i < MEMORY_FIELDS; i++) {
		write_field(body, i, fields[i]);
	}
	return save(folder, &memory_file, body, sizeof(body), error);
}

void rw_local_load_list(const char *folder, rw_local_saved_list_t *list)
{
	size_t size = 0;
	uint8_t *body = load(folder, &list_file, &size);
	if (body != NULL) {
		list->source_id = read_field(body, 0);
		list->asked_wall = read_wall(body, 1);
		list->size = size - list_file.frame.body_min;
		memcpy(list->text, body + list_file.frame.body_min, list->size);
	}
	free(body);
}

bool rw_local_save_list(const char *folder, const rw_local_saved_list_t *list, rw_error_t *error)
{
	size_t size = list_file.frame.body_min + list->size;
	uint8_t *body = malloc(size);
	if (body != NULL) {
		write_field(body, 0, list->source_id);
		write_field(body, 1, (uint64_t)list->asked_wall);
		memcpy(body + list_file.frame.body_min, list->text, list->size);
	}
	bool saved = save(folder, &list_file, body, size, error);
	free(body);
	return saved;
}

rw_zonedata_t *rw_local_load_zone(const char *folder)
{
	size_t size = 0;
	uint8_t *body = load(folder, &zone_file, &size);
	if (body == NULL) {
		return NULL;
	}
	rw_error_t error;
	rw_zonedata_t *zone =
		rw_zonedata_unpack(RW_NAME_ROOT, RW_ZONEDATA_ROOT_LIMITS, body, size, &error);
	if (zone == NULL) {
		report(folder, &zone_file, &error);
	}
	free(body);
	return zone;
}

bool rw_local_save_zone(const char *folder, const rw_zonedata_t *zone, rw_error_t *error)
{
	size_t size = 0;
	uint8_t *body = rw_zonedata_pack(zone, &size);
	bool saved = save(folder, &zone_file, body, size, error);
	free(body);
	return saved;
}

uint64_t rw_local_source_id(const rw_source_t *source)
{
	return rw_seal_digest(source->text, strlen(source->text));
}
