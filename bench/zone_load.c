/* Does once what the local root does with a new copy: parse, verify, build the table. It prints the
 * milliseconds of each step as JSON, for zone_load.py. */
#include <stdio.h>
#include <stdlib.h>

#include "rootward/anchor_text.h"
#include "rootward/clock.h"
#include "rootward/file.h"
#include "rootward/root_table.h"
#include "rootward/text.h"
#include "rootward/zonedata.h"

#define TEXT_MAX (64 << 20)
#define ANCHOR_BYTES_MAX (1 << 16)

typedef struct load {
	const char *path;
	int64_t wall;
	char *text;
	rw_arena_t arena;
	rw_zonedata_t *zone;
	rw_root_table_t *table;
} load_t;

static bool parse(load_t *load, rw_error_t *error)
{
	size_t size = 0;
	load->text = rw_file_read(load->path, TEXT_MAX, &size, error);
	if (load->text == NULL) {
		return false;
	}
	load->zone = rw_zonedata_from_text(RW_NAME_ROOT, RW_ZONEDATA_ROOT_LIMITS, load->text, size,
					   error);
	return load->zone != NULL;
}

static bool verify(load_t *load, rw_error_t *error)
{
	rw_records_t anchors = {0};
	const rw_zonedata_trust_t trust = {&anchors, load->wall};
	rw_zonedata_verified_t verified;
	return rw_anchors_builtin(&anchors, &load->arena, error) &&
	       rw_zonedata_verify(load->zone, &trust, &verified, error) &&
	       rw_zonedata_is_understood(load->zone, error);
}

static bool build_table(load_t *load, rw_error_t *error)
{
	const rw_records_t *records = rw_zonedata_records(load->zone);
	const rw_root_setup_t setup = {
		.max_ttl = 86400,
		.secure = true,
		.deadline = {INT64_MAX, UINT32_MAX},
	};
	load->table = rw_root_table_new(records->items, records->count, &setup, error);
	return load->table != NULL;
}

static bool time_steps(load_t *load, rw_error_t *error)
{
	static const struct {
		const char *name;
		bool (*run)(load_t *load, rw_error_t *error);
	} steps[] = {{"parse", parse}, {"verify", verify}, {"table", build_table}};
	for (size_t i = 0; i < RW_COUNT_OF(steps); i++) {
		uint64_t start = rw_clock_us();
		if (!steps[i].run(load, error)) {
			return false;
		}
		printf("%s\"%s\": %.2f", i == 0 ? "{" : ", ", steps[i].name,
		       (double)(rw_clock_us() - start) / 1000);
	}
	puts("}");
	return true;
}

int main(int count, char **words)
{
	load_t load = {.arena = rw_arena_make(ANCHOR_BYTES_MAX)};
	if (count != 3 || !rw_date_parse(&load.wall, words[2])) {
		fputs("Usage: zone_load ROOT_ZONE_FILE YYYYMMDDhhmmss\n", stderr);
		return 2;
	}
	load.path = words[1];
	rw_error_t error;
	bool loaded = time_steps(&load, &error);
	if (!loaded) {
		fprintf(stderr, "zone_load: %s\n", error.text);
	}
	rw_root_table_free(load.table);
	rw_zonedata_free(load.zone);
	rw_arena_clear(&load.arena);
	free(load.text);
	return loaded ? 0 : 1;
}
