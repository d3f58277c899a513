/* The keys of forward zones. */
#include <arpa/inet.h>
#include <ctype.h>

#include "schema.h"

/* More than one query could try within its budget. */
#define FORWARDERS_MAX 32

bool rw_tls_name_is_sound(const char *text)
{
	uint8_t bytes[RW_NAME_MAX];
	if (inet_pton(AF_INET6, text, bytes) == 1) {
		return true;
	}
	for (const char *at = text; *at != '\0'; at++) {
		if (!isalnum((unsigned char)*at) && strchr("-_.", *at) == NULL) {
			return false;
		}
	}
	return rw_name_parse(bytes, text) && bytes[0] != 0;
}

/* Without a port it is left at 0, since the default depends on another key. */
static bool parse_forwarder(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
			    void *value)
{
	return rw_format_address.parse(reader, setting, text, value) &&
	       rw_addr_parse(value, text, 0);
}

const rw_format_t rw_format_forwarder = {sizeof(rw_addr_t), parse_forwarder, NULL};

static bool finish_tls(rw_reader_t *reader, const rw_node_t *map, rw_forward_config_t *forward)
{
	if (!rw_tls_name_is_sound(forward->tls_name)) {
		return rw_reader_refuse(
			reader, map, "tls-name",
			"expected a host name such as dns.example, or an IP address");
	}
	/* Certificates and SNI have no last dot. */
	char *last = (char *)forward->tls_name + strlen(forward->tls_name) - 1;
	if (*last == '.') {
		*last = '\0';
	}
	return forward->ca_file == NULL || rw_check_ca_file(reader, map, forward->ca_file);
}

static bool finish_forward(rw_reader_t *reader, const rw_node_t *map, void *base)
{
	rw_forward_config_t *forward = base;
	rw_addr_t *addresses = (rw_addr_t *)forward->addresses.items;
	for (size_t i = 0; i < forward->addresses.count; i++) {
		if (addresses[i].port == 0) {
			addresses[i].port = forward->tls_name != NULL ? RW_TLS_PORT : RW_DNS_PORT;
		}
	}
	if (forward->tls_name != NULL) {
		return finish_tls(reader, map, forward);
	}
	return forward->ca_file == NULL ||
	       rw_reader_refuse(reader, map, "ca-file", "has no effect without a tls-name");
}

#define FORWARD_AT(member) .offset = offsetof(rw_forward_config_t, member)

/* clang-format off */
const rw_schema_t rw_schema_forward_zone = {
	.settings = RW_SETTINGS(
		{"zone", &rw_format_name, FORWARD_AT(zone), .required = true},
		{"addresses", &rw_format_forwarder, FORWARD_AT(addresses), .list_max = FORWARDERS_MAX,
		 .required = true, .not_empty = true},
		{"tls-name", &rw_format_string, FORWARD_AT(tls_name)},
		{"ca-file", &rw_format_path, FORWARD_AT(ca_file)}),
	.item_size = sizeof(rw_forward_config_t),
	.finish = finish_forward,
};
/* clang-format on */
