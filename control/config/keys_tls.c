/* The sections `tls` and `https`. */
#include <ctype.h>

#include "schema.h"

#define DOT_PORT 853 /* RFC 7858 */
#define DOH_PORT 443

static bool parse_listener(rw_reader_t *reader, const char *text, uint16_t port, rw_addr_t *address)
{
	return (rw_addr_parse(address, text, port) && address->port != 0) ||
	       rw_reader_expected(reader, text,
				  "an IP address such as 192.0.2.1:%u or [2001:db8::1]:%u", port,
				  port);
}

static bool parse_dot_address(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
			      void *value)
{
	(void)setting;
	return parse_listener(reader, text, DOT_PORT, value);
}

static bool parse_doh_address(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
			      void *value)
{
	(void)setting;
	return parse_listener(reader, text, DOH_PORT, value);
}

static const rw_format_t dot_address = {sizeof(rw_addr_t), parse_dot_address, NULL};
static const rw_format_t doh_address = {sizeof(rw_addr_t), parse_doh_address, NULL};

static bool check_apart(rw_reader_t *reader, const rw_node_t *map, rw_addr_list_t own,
			rw_addr_list_t other, const char *other_key)
{
	for (size_t i = 0; i < own.count; i++) {
		for (size_t j = 0; j < other.count; j++) {
			if (rw_addr_equal(&own.items[i], &other.items[j])) {
				return rw_reader_refuse(reader, map, "listen", "%s is in %s too",
							RW_ADDR_TEXT(&own.items[i]), other_key);
			}
		}
	}
	return true;
}

static bool read_credentials(rw_reader_t *reader, const rw_node_t *map, rw_config_t *config)
{
	rw_error_t cause;
	config->tls.credentials = rw_credentials_read(config->tls.certificate, &cause);
	if (config->tls.credentials == NULL) {
		return rw_reader_refuse(reader, map, "certificate", "%s", cause.text);
	}
	if (!rw_credentials_read_key(config->tls.credentials, config->tls.key, &cause)) {
		return rw_reader_refuse(reader, map, "key", "%s", cause.text);
	}
	/* No refusal: that would take plain DNS down too, and the clock may be what is wrong. */
	if (!rw_credentials_are_current(config->tls.credentials)) {
		rw_log(RW_LOG_WARNING, "tls.certificate: %s has expired, or is not valid yet",
		       config->tls.certificate);
	}
	if (config->tls.name == NULL) {
		config->tls.name = rw_credentials_name(config->tls.credentials);
	}
	return true;
}

static bool finish_tls(rw_reader_t *reader, const rw_node_t *map, void *base)
{
	static const uint8_t resolver_arpa[] = "\10resolver\4arpa";
	rw_config_t *config = base;
	const uint8_t *name = config->tls.name;
	if (config->tls.listen.count == 0 && config->tls.certificate == NULL &&
	    config->tls.key == NULL && name == NULL) {
		return true;
	}
	if (config->tls.certificate == NULL || config->tls.key == NULL) {
		return rw_reader_refuse(reader, map,
					config->tls.certificate == NULL ? "certificate" : "key",
					"is missing: TLS needs a certificate and its key");
	}
	if (name != NULL && (name[0] == 0 || rw_name_within(name, resolver_arpa))) {
		return rw_reader_refuse(reader, map, "name",
					"must be a host name outside resolver.arpa");
	}
	return check_apart(reader, map, config->tls.listen, config->listen, "listen") &&
	       read_credentials(reader, map, config);
}

/* These characters mean the same in a URL and in the URI template of RFC 9461. */
static bool is_plain_path(const char *path)
{
	for (const char *at = path; *at != '\0'; at++) {
		if (!isalnum((uint8_t)*at) && strchr("/-._~", *at) == NULL) {
			return false;
		}
	}
	return path[0] == '/' && strlen(path) <= RW_DOH_PATH_MAX;
}

static bool finish_https(rw_reader_t *reader, const rw_node_t *map, void *base)
{
	const rw_config_t *config = base;
	if (!is_plain_path(config->https.path)) {
		return rw_reader_refuse(reader, map, "path",
					"must start with /, and have at most %d letters, digits "
					"and characters of /-._~",
					RW_DOH_PATH_MAX);
	}
	if (config->https.listen.count > 0 && config->tls.credentials == NULL) {
		return rw_reader_refuse(reader, map, "listen", "needs tls.certificate and tls.key");
	}
	return check_apart(reader, map, config->https.listen, config->listen, "listen") &&
	       check_apart(reader, map, config->https.listen, config->tls.listen, "tls.listen");
}

/* clang-format off */
const rw_schema_t rw_schema_tls = {
	.settings = RW_SETTINGS(
		{"listen", &dot_address, RW_AT(tls.listen), .list_max = RW_LISTEN_MAX,
		 .unique = rw_compare_addresses, .restart = true},
		{"certificate", &rw_format_path, RW_AT(tls.certificate)},
		{"key", &rw_format_path, RW_AT(tls.key)},
		{"name", &rw_format_name, RW_AT(tls.name)}),
	.finish = finish_tls,
};

const rw_schema_t rw_schema_https = {
	.settings = RW_SETTINGS(
		{"listen", &doh_address, RW_AT(https.listen), .list_max = RW_LISTEN_MAX,
		 .unique = rw_compare_addresses},
		{"path", &rw_format_string, RW_AT(https.path), .fallback = "/dns-query"}),
	.finish = finish_https,
};
/* clang-format on */
