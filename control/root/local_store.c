/* Each file is a line that names its kind and version, a body, and the SHA-256 of both. */
#include "local_store.h"

#include <limits.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "rootward/file.h"
#include "rootward/log.h"

#define FILE_MODE 0640
#define MEMORY_FIELDS ((size_t)7)
#define FIELD sizeof(uint64_t)

typedef struct kind {
	const char *name;
	const char *header;
	size_t body_min, body_max;
} kind_t;

static const kind_t memory_file = {"local-root.state", "rootward-root-state 1\n",
				   (MEMORY_FIELDS * FIELD), (MEMORY_FIELDS * FIELD)};
static const kind_t list_file = {"local-root.list", "rootward-root-list 1\n", 2 * FIELD,
				 2 * FIELD + RW_POINTS_SIZE_MAX};
/* Twice RW_ZONEDATA_ROOT_LIMITS, for the fixed fields of the records. */
static const kind_t zone_file = {"local-root.copy", "rootward-root-copy 1\n", 0, 128 << 20};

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
	if (!make_path(path, folder, kind, error)) {
		return false;
	}
	size_t header = strlen(kind->header);
	size_t total = header + size + SHA256_DIGEST_LENGTH;
	uint8_t *bytes = body != NULL ? malloc(total) : NULL;
	if (bytes == NULL) {
		return rw_fail(error, "no memory to write %s", path);
	}
	uint8_t *sum = mempcpy(mempcpy(bytes, kind->header, header), body, size);
	SHA256(bytes, header + size, sum);
	bool saved = rw_file_write_atomic(path, bytes, total, FILE_MODE, error);
	free(bytes);
	return saved;
}

/* Leaves only the body in `bytes`. */
static bool unwrap(const kind_t *kind, uint8_t *bytes, size_t *size, rw_error_t *error)
{
	size_t header = strlen(kind->header);
	if (*size < header + kind->body_min + SHA256_DIGEST_LENGTH) {
		return rw_fail(error, "it is cut short");
	}
	if (memcmp(bytes, kind->header, header) != 0) {
		return rw_fail(error, "it is of another kind or version");
	}
	uint8_t sum[SHA256_DIGEST_LENGTH] = {0};
	SHA256(bytes, *size - sizeof(sum), sum);
	if (memcmp(sum, bytes + *size - sizeof(sum), sizeof(sum)) != 0) {
		return rw_fail(error, "its checksum is wrong, so it is cut short or damaged");
	}
	*size -= header + sizeof(sum);
	memmove(bytes, bytes + header, *size);
	return true;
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
	size_t limit = strlen(kind->header) + kind->body_max + SHA256_DIGEST_LENGTH;
	uint8_t *bytes = (uint8_t *)rw_file_read(path, limit, size, &error);
	if (bytes == NULL || !unwrap(kind, bytes, size, &error)) {
		report(folder, kind, &error);
		free(bytes);
		return NULL;
	}
	return bytes;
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
		list->size = size - list_file.body_min;
		memcpy(list->text, body + list_file.body_min, list->size);
	}
	free(body);
}

bool rw_local_save_list(const char *folder, const rw_local_saved_list_t *list, rw_error_t *error)
{
	size_t size = list_file.body_min + list->size;
	uint8_t *body = malloc(size);
	if (body != NULL) {
		write_field(body, 0, list->source_id);
		write_field(body, 1, (uint64_t)list->asked_wall);
		memcpy(body + list_file.body_min, list->text, list->size);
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
	uint8_t sum[SHA256_DIGEST_LENGTH] = {0};
	SHA256((const uint8_t *)source->text, strlen(source->text), sum);
	return read_field(sum, 0);
}
