/* The top level of the config, and its small sections. */
#include <sys/un.h>

#include "rootward/name.h"
#include "schema.h"

#define SOCKET_PATH_MAX (sizeof((struct sockaddr_un){0}.sun_path) - 1)
#define METRICS_PORT 9153 /* where CoreDNS has made operators look */

static bool finish_control(rw_reader_t *reader, const rw_node_t *map, void *base)
{
	(void)reader;
	rw_config_t *config = base;
	config->control.socket_given = rw_node_find(map, "socket") != NULL;
	return true;
}

static bool parse_metrics_address(rw_reader_t *reader, const rw_setting_t *setting,
				  const char *text, void *value)
{
	(void)setting;
	rw_addr_t *address = value;
	return (rw_addr_parse(address, text, METRICS_PORT) && address->port != 0) ||
	       rw_reader_expected(reader, text,
				  "an IP address such as 127.0.0.1:9153 or [::1]:9153");
}

static const rw_format_t metrics_address = {sizeof(rw_addr_t), parse_metrics_address, NULL};

static bool finish_dnstap(rw_reader_t *reader, const rw_node_t *map, void *base)
{
	const rw_config_t *config = base;
	if (config->dnstap.identity == NULL) {
		return true;
	}
	if (config->dnstap.socket == NULL) {
		return rw_reader_refuse(reader, map, "identity", "has no effect without a socket");
	}
	return strlen(config->dnstap.identity) <= RW_DNSTAP_IDENTITY_MAX ||
	       rw_reader_refuse(reader, map, "identity", "is longer than %d bytes",
				RW_DNSTAP_IDENTITY_MAX);
}

/* clang-format off */
static const rw_schema_t metrics = {
	.settings = RW_SETTINGS({"listen", &metrics_address, RW_AT(metrics.listen)}),
};

static const rw_schema_t dnstap = {
	.settings = RW_SETTINGS(
		{"socket", &rw_format_path, RW_AT(dnstap.socket), .max = SOCKET_PATH_MAX},
		{"identity", &rw_format_string, RW_AT(dnstap.identity)}),
	.finish = finish_dnstap,
};

static const rw_schema_t control = {
	.settings = RW_SETTINGS(
		{"socket", &rw_format_path, RW_AT(control.socket), .fallback = RW_CONFIG_CONTROL_SOCKET,
		 .max = SOCKET_PATH_MAX}),
	.finish = finish_control,
};

static const rw_schema_t logging = {
	.settings = RW_SETTINGS(
		{"level", &rw_format_choice, RW_AT(log.level), .fallback = "info",
		 .choices = RW_CHOICES("error", "warning", "info", "debug")}),
};

/* Linux gives a process about a million descriptors, and RFC 7828 can announce up to 6553 s. */
static const rw_schema_t tcp = {
	.settings = RW_SETTINGS(
		{"max-connections", &rw_format_number, RW_AT(tcp.max_connections),
		 .fallback = "10000", .min = 1, .max = 1000000},
		{"idle-timeout", &rw_format_duration, RW_AT(tcp.idle_timeout), .fallback = "10s",
		 .min = 1, .max = 3600}),
};
/* clang-format on */

int rw_compare_addresses(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(rw_addr_t));
}

/* For the items of forward-zones, stub-zones and rpz, which start with their names. */
static int compare_zones(const void *a, const void *b)
{
	const uint8_t *left = *(const uint8_t *const *)a;
	const uint8_t *right = *(const uint8_t *const *)b;
	/* No name is the start of another, so the shorter size decides. */
	size_t left_size = rw_name_size(left);
	size_t right_size = rw_name_size(right);
	return memcmp(left, right, RW_MIN(left_size, right_size));
}

static bool finish_config(rw_reader_t *reader, const rw_node_t *map, void *base)
{
	rw_config_t *config = base;
	config->state_dir_given = rw_node_find(map, "state-dir") != NULL;
	return rw_check_stubs_not_forwarded(reader, map, config);
}

/* clang-format off */
const rw_schema_t rw_schema_config = {
	.settings = RW_SETTINGS(
		{"listen", &rw_format_address, RW_AT(listen), .fallback = "127.0.0.1:53 [::1]:53",
		 .list_max = RW_LISTEN_MAX, .not_empty = true, .unique = rw_compare_addresses,
		 .restart = true},
		{"allow", &rw_format_prefix, RW_AT(allow), .fallback = "127.0.0.0/8 ::1/128",
		 .list_max = RW_UNLIMITED},
		{"state-dir", &rw_format_path, RW_AT(state_dir), .fallback = RW_CONFIG_STATE_DIR,
		 .restart = true},
		{"user", &rw_format_string, RW_AT(user), .restart = true},
		{"control", .schema = &control, .restart = true},
		{"log", .schema = &logging},
		{"metrics", .schema = &metrics, .restart = true},
		{"dnstap", .schema = &dnstap, .restart = true},
		{"special-use-names", &rw_format_switch, RW_AT(special_use_names), .fallback = "true"},
		{"dataplane", .schema = &rw_schema_dataplane, .restart = true},
		{"tcp", .schema = &tcp, .restart = true},
		{"rate-limit", .schema = &rw_schema_rate_limit},
		{"cookies", .schema = &rw_schema_cookies},
		{"cache", .schema = &rw_schema_cache},
		{"resolver", .schema = &rw_schema_resolver},
		{"dnssec", .schema = &rw_schema_dnssec},
		{"root", .schema = &rw_schema_root},
		{"forward-zones", .schema = &rw_schema_forward_zone, RW_AT(forward_zones),
		 .list_max = RW_UNLIMITED, .unique = compare_zones},
		{"stub-zones", .schema = &rw_schema_stub_zone, RW_AT(stub_zones),
		 .list_max = RW_UNLIMITED, .unique = compare_zones},
		{"stub-feeds", .schema = &rw_schema_stub_feed, RW_AT(stub_feeds),
		 .list_max = RW_STUB_FEEDS_MAX, .unique = rw_compare_feeds},
		{"tls", .schema = &rw_schema_tls},
		{"https", .schema = &rw_schema_https, .restart = true},
		{"rpz", .schema = &rw_schema_rpz, RW_AT(rpz), .list_max = RW_RPZ_ZONES_MAX,
		 .unique = compare_zones},
		{"local-data", .schema = &rw_schema_local_data},
		{"dns64", .schema = &rw_schema_dns64}),
	.finish = finish_config,
};
/* clang-format on */
