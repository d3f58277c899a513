/* The keys of DNS64. */
#include "rootward/dns64.h"
#include "schema.h"

static bool finish_dns64(rw_reader_t *reader, const rw_node_t *map, void *base)
{
	const rw_config_t *config = base;
	if (config->dns64.prefix.addr.family == 0) {
		return map == NULL || map->first == NULL ||
		       rw_reader_refuse(reader, map, "prefix", "this key is required");
	}
	const char *fault = rw_dns64_prefix_fault(&config->dns64.prefix);
	if (fault != NULL) {
		return rw_reader_refuse(reader, map, "prefix", "%s", fault);
	}
	for (size_t i = 0; i < config->dns64.exclude.count; i++) {
		if (config->dns64.exclude.items[i].addr.family != AF_INET6) {
			return rw_reader_refuse(
				reader, map, "exclude",
				"it applies to AAAA records, so takes IPv6 prefixes");
		}
	}
	return true;
}

/* clang-format off */
const rw_schema_t rw_schema_dns64 = {
	.settings = RW_SETTINGS(
		{"prefix", &rw_format_prefix, RW_AT(dns64.prefix)},
		{"clients", &rw_format_prefix, RW_AT(dns64.clients), .fallback = "0.0.0.0/0 ::/0",
		 .list_max = RW_UNLIMITED},
		{"exclude", &rw_format_prefix, RW_AT(dns64.exclude), .fallback = "::ffff:0:0/96",
		 .list_max = RW_UNLIMITED}),
	.finish = finish_dns64,
};
/* clang-format on */
