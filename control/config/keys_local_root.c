/* The keys that say where the root zone comes from, and how long a copy lasts. */
#include <ctype.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "rootward/file.h"
#include "schema.h"

#define CA_FILE_MAX ((size_t)16 << 20) /* many times a system's whole store */
#define TIME_MAX INT32_MAX	       /* as for the SOA's timers */

/* InterNIC; then b, c, f, g and k.root-servers.net, and xfr.cjr and xfr.lax.dns.icann.org. */
#define BUILT_IN_SOURCES                                                                           \
	"https://www.internic.net/domain/root.zone "                                               \
	"axfr:170.247.170.2/. axfr:[2801:1b8:10::b]/. "                                            \
	"axfr:192.33.4.12/. axfr:[2001:500:2::c]/. "                                               \
	"axfr:192.5.5.241/. axfr:[2001:500:2f::f]/. "                                              \
	"axfr:192.112.36.4/. axfr:[2001:500:12::d0d]/. "                                           \
	"axfr:193.0.14.129/. axfr:[2001:7fd::1]/. "                                                \
	"axfr:192.0.47.132/. axfr:[2620:0:2830:202::132]/. "                                       \
	"axfr:192.0.32.132/. axfr:[2620:0:2d0:202::132]/."

static bool parse_path_source(rw_reader_t *reader, const char *text, rw_source_t *source)
{
	const char *path = NULL;
	char folder[PATH_MAX] = "";
	if (!rw_format_path.parse(reader, &(rw_setting_t){0}, text, &path)) {
		return false;
	}
	if (*path != '/' && getcwd(folder, sizeof(folder)) == NULL) {
		return rw_fail(reader->error, "cannot tell the current folder: %m");
	}
	char whole[RW_URI_MAX];
	if (snprintf(whole, sizeof(whole), "%s%s%s", folder, *path != '/' ? "/" : "", path) >=
	    RW_URI_MAX) {
		return rw_reader_expected(reader, path, "a shorter path");
	}
	char uri[sizeof("file://") + 3 * sizeof(whole)];
	char *end = stpcpy(uri, "file://");
	for (const uint8_t *at = (const uint8_t *)whole; *at != '\0'; at++) {
		end += sprintf(end, isalnum(*at) || strchr("/.-_", *at) ? "%c" : "%%%02X", *at);
	}
	return rw_source_parse(source, uri, NULL, reader->error);
}

/* A bare word is more likely a host without its scheme than a file. */
bool rw_parse_zone_source(rw_reader_t *reader, const char *text, const uint8_t *zone,
			  rw_source_t *source)
{
	return *text == '/' || *text == '.' ? parse_path_source(reader, text, source)
					    : rw_source_parse(source, text, zone, reader->error);
}

static bool parse_root_source(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
			      void *value)
{
	(void)setting;
	return rw_parse_zone_source(reader, text, RW_NAME_ROOT, value);
}

static bool parse_file_source(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
			      void *value)
{
	(void)setting;
	return strchr(text, ':') == NULL ? parse_path_source(reader, text, value)
					 : rw_source_parse(value, text, NULL, reader->error);
}

static const rw_format_t format_zone_source = {sizeof(rw_source_t), parse_root_source, NULL};
const rw_format_t rw_format_file_source = {sizeof(rw_source_t), parse_file_source, NULL};

bool rw_check_ca_file(rw_reader_t *reader, const rw_node_t *map, const char *path)
{
	size_t size = 0;
	rw_error_t error;
	char *text = rw_file_read(path, CA_FILE_MAX, &size, &error);
	bool sound = text != NULL && (strstr(text, "CERTIFICATE-----") != NULL ||
				      rw_fail(&error, "%s holds no PEM certificate", path));
	free(text);
	return sound || rw_reader_refuse(reader, map, "ca-file", "%s", error.text);
}

static bool finish_local_root(rw_reader_t *reader, const rw_node_t *map, void *base)
{
	rw_local_root_config_t *local = &((rw_config_t *)base)->root.local;
	local->sources_given = rw_node_find(map, "sources") != NULL;
	if (!local->sources_given && local->source_list.text[0] != '\0') {
		local->sources.items = NULL;
		local->sources.count = 0;
	}
	return local->ca_file == NULL || rw_check_ca_file(reader, map, local->ca_file);
}

/* clang-format off */
const rw_schema_t rw_schema_local_root = {
	.settings = RW_SETTINGS(
		{"enabled", &rw_format_switch, RW_AT(root.local.enabled), .fallback = "true"},
		{"sources", &format_zone_source, RW_AT(root.local.sources),
		 .fallback = BUILT_IN_SOURCES, .list_max = RW_POINTS_MAX},
		{"source-list", &rw_format_file_source, RW_AT(root.local.source_list)},
		{"ca-file", &rw_format_path, RW_AT(root.local.ca_file)},
		{"refresh", &rw_format_duration, RW_AT(root.local.refresh), .min = 1, .max = TIME_MAX},
		{"max-age", &rw_format_duration, RW_AT(root.local.max_age), .min = 1, .max = TIME_MAX}),
	.finish = finish_local_root,
};
/* clang-format on */
