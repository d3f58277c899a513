/* The keys of stub feeds. */
#include "schema.h"

#define INTERVAL_MAX (UINT64_C(365) * 24 * 3600)

static bool parse_key(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
		      void *value)
{
	const char *path = NULL;
	return rw_format_path.parse(reader, setting, text, &path) &&
	       rw_feed_key_load(value, path, reader->error);
}

static const rw_format_t format_key = {sizeof(rw_feed_key_t), parse_key, NULL};

static bool finish_feed(rw_reader_t *reader, const rw_node_t *map, void *base)
{
	const rw_feed_config_t *feed = base;
	return feed->ca_file == NULL || rw_check_ca_file(reader, map, feed->ca_file);
}

int rw_compare_feeds(const void *a, const void *b)
{
	const rw_feed_config_t *left = a;
	const rw_feed_config_t *right = b;
	return strcmp(left->source.text, right->source.text);
}

#define FEED_AT(member) .offset = offsetof(rw_feed_config_t, member)

/* clang-format off */
const rw_schema_t rw_schema_stub_feed = {
	.settings = RW_SETTINGS(
		{"url", &rw_format_file_source, FEED_AT(source), .required = true},
		{"public-key", &format_key, FEED_AT(key), .required = true},
		{"zones", &rw_format_name, FEED_AT(zones), .list_max = RW_UNLIMITED,
		 .required = true, .not_empty = true},
		{"interval", &rw_format_duration, FEED_AT(interval), .fallback = "1h", .min = 1,
		 .max = INTERVAL_MAX},
		{"ca-file", &rw_format_path, FEED_AT(ca_file)},
		{"allow-insecure", &rw_format_switch, FEED_AT(allow_insecure), .fallback = "false"},
		{"allow-fallback", &rw_format_switch, FEED_AT(allow_fallback), .fallback = "false"},
		{"allow-loopback", &rw_format_switch, FEED_AT(allow_loopback), .fallback = "false"}),
	.item_size = sizeof(rw_feed_config_t),
	.finish = finish_feed,
};
/* clang-format on */
