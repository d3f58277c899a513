/* The keys that say how names are resolved and kept. */
#include "rootward/text.h"
#include "schema.h"

/* RFC 2181 section 8. */
#define TTL_MAX INT32_MAX
/* What the upstream sockets have room for. */
#define OUTGOING_MAX 16

static bool finish_cache(rw_reader_t *reader, const rw_node_t *map, void *base)
{
	const rw_config_t *config = base;
	return config->cache.min_ttl <= config->cache.max_ttl ||
	       rw_reader_refuse(reader, map, "min-ttl",
				"expected no more than max-ttl (%u seconds), found %u seconds",
				config->cache.max_ttl, config->cache.min_ttl);
}

static bool finish_resolver(rw_reader_t *reader, const rw_node_t *map, void *base)
{
	const rw_config_t *config = base;
	return config->resolver.ipv4 || config->resolver.ipv6 ||
	       rw_reader_refuse(reader, map, "ipv6",
				"ipv4 and ipv6 are both off, so no server could be asked");
}

/* The one value that is a path, or NULL. A mistyped address must not pass for a file's name. */
static const rw_node_t *hints_path_in(const rw_node_t *node)
{
	if (node->kind == RW_NODE_LIST && node->first != NULL && node->first->next == NULL) {
		node = node->first;
	}
	const char *text = node->text;
	bool is_ipv4 = text[strspn(text, "0123456789.:@, ")] == '\0';
	bool is_ipv6 = strchr(text, ':') != NULL && strchr(text, '/') == NULL;
	return is_ipv4 || is_ipv6 ? NULL : node;
}

static bool gather_hints(rw_reader_t *reader, const rw_node_t *node, rw_hints_t *hints)
{
	static const rw_setting_t as_path = {.format = &rw_format_path};
	static const rw_setting_t as_list = {
		.format = &rw_format_address, .list_max = RW_HINTS_MAX, .not_empty = true};

	const rw_node_t *path_node = hints_path_in(node);
	if (path_node != NULL) {
		const char *path = NULL;
		return rw_read_setting(reader, &as_path, path_node, &path) &&
		       (rw_hints_load(hints, path, reader->error) ||
			rw_reader_locate(reader, path_node));
	}
	rw_addr_list_t listed = {0};
	bool sound = rw_read_setting(reader, &as_list, node, &listed);
	for (size_t i = 0; sound && i < listed.count; i++) {
		sound = rw_hints_add(hints, &listed.items[i], reader->error);
	}
	return sound;
}

static bool read_hints(rw_reader_t *reader, const rw_node_t *node, void *value)
{
	rw_hints_t hints = {0};
	if (!(node != NULL ? gather_hints(reader, node, &hints)
			   : rw_hints_builtin(&hints, reader->error))) {
		return false;
	}
	rw_addr_list_t *list = value;
	list->items = rw_reader_copy(reader, hints.addresses, hints.count * sizeof(rw_addr_t));
	list->count = hints.count;
	return list->items != NULL;
}

/* clang-format off */
const rw_schema_t rw_schema_cache = {
	.settings = RW_SETTINGS(
		{"size", &rw_format_size, RW_AT(cache.size), .fallback = "256MiB", .min = 1 << 20,
		 .max = UINT64_C(1) << 40, .restart = true},
		{"min-ttl", &rw_format_duration, RW_AT(cache.min_ttl), .fallback = "0", .max = TTL_MAX},
		{"max-ttl", &rw_format_duration, RW_AT(cache.max_ttl), .fallback = "1d", .max = TTL_MAX},
		{"prefetch", &rw_format_switch, RW_AT(cache.prefetch), .fallback = "true"},
		{"serve-stale", &rw_format_switch, RW_AT(cache.serve_stale), .fallback = "true"},
		{"persist", &rw_format_switch, RW_AT(cache.persist), .fallback = "true"},
		{"persist-interval", &rw_format_duration, RW_AT(cache.persist_interval),
		 .fallback = "15m", .max = TTL_MAX},
		{"redis", .schema = &rw_schema_redis, .restart = true}),
	.finish = finish_cache,
};

const rw_schema_t rw_schema_resolver = {
	.settings = RW_SETTINGS(
		{"threads", &rw_format_number, RW_AT(resolver.threads), .fallback = "1", .min = 1,
		 .max = RW_WORKERS_MAX, .restart = true},
		{"ipv4", &rw_format_switch, RW_AT(resolver.ipv4), .fallback = "true"},
		{"ipv6", &rw_format_switch, RW_AT(resolver.ipv6), .fallback = "true"},
		{"outgoing", &rw_format_host, RW_AT(resolver.outgoing), .list_max = OUTGOING_MAX},
		{"qname-minimisation", &rw_format_switch, RW_AT(resolver.qname_minimisation),
		 .fallback = "true"},
		{"case-randomisation", &rw_format_switch, RW_AT(resolver.case_randomisation),
		 .fallback = "false"},
		{"allow-loopback-upstreams", &rw_format_switch,
		 RW_AT(resolver.allow_loopback_upstreams), .fallback = "false"}),
	.finish = finish_resolver,
};

const rw_schema_t rw_schema_root = {
	.settings = RW_SETTINGS(
		{"hints", &rw_format_address, RW_AT(root.hints), .list_max = RW_HINTS_MAX,
		 .read = read_hints},
		{"priming", &rw_format_switch, RW_AT(root.priming), .fallback = "true"},
		{"local", .schema = &rw_schema_local_root}),
};
/* clang-format on */
