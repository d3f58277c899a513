#include "track_store.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "rootward/file.h"
#include "rootward/seal.h"
#include "rootward/text.h"

#define HEADER "rootward-stub-tracking 1\n"
#define FILE_MAX ((size_t)256 << 20) /* a million zones with eight servers each */
#define FILE_MODE 0640

static void write_zone(FILE *out, const rw_tracked_t *tracked)
{
	fprintf(out, "%s %" PRIu64 " %s", RW_NAME_TEXT(tracked->entry.zone.name),
		tracked->fingerprint, tracked->is_withdrawn ? "withdrawn" : "active");
	for (size_t i = 0; i < tracked->adopted_count; i++) {
		fprintf(out, " %s", RW_ADDR_TEXT(&tracked->adopted[i]));
	}
	fputc('\n', out);
}

bool rw_track_store_save(const char *path, rw_tracked_t *const *zones, size_t count,
			 rw_error_t *error)
{
	char *text = NULL;
	size_t size = 0;
	FILE *out = open_memstream(&text, &size);
	if (out == NULL) {
		return rw_fail(error, "out of memory");
	}
	fputs(HEADER, out);
	for (size_t i = 0; i < count; i++) {
		if (zones[i]->adopted_count > 0 || zones[i]->is_withdrawn) {
			write_zone(out, zones[i]);
		}
	}
	bool saved = rw_seal_close(out, &text, &size)
			     ? rw_file_write_atomic(path, text, size, FILE_MODE, error)
			     : rw_fail(error, "out of memory");
	free(text);
	return saved;
}

static bool read_servers(rw_addr_set_t *servers, char *words)
{
	servers->count = 0;
	while (words != NULL) {
		rw_addr_t addr;
		if (!rw_addr_parse(&addr, strsep(&words, " "), RW_DNS_PORT) ||
		    !rw_addr_set_add(servers, &addr)) {
			return false;
		}
	}
	return true;
}

static bool read_zone(char *line, const rw_suffix_map_t *zones, bool *is_outdated)
{
	const char *name_text = strsep(&line, " ");
	const char *fingerprint_text = strsep(&line, " ");
	const char *state = strsep(&line, " ");
	uint8_t name[RW_NAME_MAX];
	uint64_t fingerprint = 0;
	rw_addr_set_t servers;
	if (state == NULL || (strcmp(state, "active") != 0 && strcmp(state, "withdrawn") != 0) ||
	    !rw_name_parse(name, name_text) ||
	    !rw_number_parse(&fingerprint, fingerprint_text, UINT64_MAX) ||
	    !read_servers(&servers, line)) {
		return false;
	}
	rw_tracked_t *tracked = (rw_tracked_t *)rw_suffix_map_get(zones, name);
	if (tracked == NULL || tracked->fingerprint != fingerprint) {
		*is_outdated = true;
		return true;
	}
	tracked->is_withdrawn = strcmp(state, "withdrawn") == 0;
	return rw_tracked_adopt(tracked, &servers);
}

bool rw_track_store_load(const char *path, const rw_suffix_map_t *zones, bool *is_outdated,
			 rw_error_t *error)
{
	if (access(path, F_OK) != 0) {
		return true;
	}
	size_t size = 0;
	char *text = rw_file_read(path, FILE_MAX, &size, error);
	char *rest = text != NULL ? rw_seal_open(text, size, HEADER, error) : NULL;
	bool sound = rest != NULL;
	for (unsigned line = 2; sound && rest != NULL && *rest != '\0'; line++) {
		sound = read_zone(strsep(&rest, "\n"), zones, is_outdated) ||
			rw_fail(error, "line %u cannot be read", line);
	}
	free(text);
	return sound;
}
