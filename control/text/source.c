#include "rootward/source.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "rootward/text.h"

static const struct {
	const char *prefix;
	uint16_t port;
} schemes[] = {
	[RW_SCHEME_HTTPS] = {"https:", 443},	   [RW_SCHEME_HTTP] = {"http:", 80},
	[RW_SCHEME_AXFR] = {"axfr:", RW_DNS_PORT}, [RW_SCHEME_IXFR] = {"ixfr:", RW_DNS_PORT},
	[RW_SCHEME_XOT] = {"xot:", 853},	   [RW_SCHEME_FILE] = {"file:", 0},
};

static bool is_printable(char c)
{
	return c >= ' ' && c <= '~';
}

/* Hides all up to the last "@", so that a password stays hidden even if it holds a bare "/". */
static void describe(char text[RW_URI_MAX], const char *uri)
{
	const char *at_sign = strncasecmp(uri, "file:/", 6) != 0 ? strrchr(uri, '@') : NULL;
	size_t size = 0;
	if (at_sign != NULL) {
		size_t kept = strcspn(uri, ":@");
		kept = uri[kept] == ':' ? kept + 1 + strspn(uri + kept + 1, "/") : 0;
		kept = strspn(uri, "abcdefghijklmnopqrstuvwxyzHTPS:/") >= kept ? kept : 0;
		size = snprintf(text, RW_URI_MAX, "%.*s***", (int)RW_MIN(kept, 16U), uri);
		uri = at_sign;
	}
	for (; *uri != '\0' && size + sizeof("%FF") <= RW_URI_MAX; uri++) {
		size += sprintf(text + size, is_printable(*uri) ? "%c" : "%%%02X", (uint8_t)*uri);
	}
	text[size] = '\0';
}

static bool decode(char decoded[RW_URI_MAX], const char *text, rw_error_t *error)
{
	for (; *text != '\0'; text++) {
		char c = *text;
		if (c == '%' && isxdigit((uint8_t)text[1]) && isxdigit((uint8_t)text[2])) {
			c = (char)strtol((char[]){text[1], text[2], '\0'}, NULL, 16);
			text += 2;
		}
		if ((uint8_t)c < ' ') {
			return rw_fail(error, "it holds a control character");
		}
		*decoded++ = c;
	}
	*decoded = '\0';
	return true;
}

static bool parse_file(rw_source_t *source, const char *path, rw_error_t *error)
{
	if (strncasecmp(path, "//localhost/", strlen("//localhost/")) == 0) {
		path += strlen("//localhost");
	} else if (strncmp(path, "//", 2) == 0) {
		path += 2;
	}
	if (path[0] != '/') {
		return rw_fail(error, "a file needs an absolute path, as in file:///var/root.zone");
	}
	return decode(source->location, path, error);
}

static bool read_address(rw_source_t *source, int family)
{
	uint8_t bytes[16];
	source->has_address = inet_pton(family, source->host, bytes) == 1 &&
			      rw_addr_from_bytes(&source->address, bytes,
						 family == AF_INET ? 4 : 16, source->port);
	return source->has_address;
}

/* A last label that starts with a digit and reads as a number makes a mistyped address. */
static bool is_host_name(const char *host)
{
	uint8_t name[RW_NAME_MAX];
	const char *dot = strrchr(host, '.');
	const char *last = dot != NULL ? dot + 1 : host;
	char *end;
	strtoul(last, &end, last[0] == '0' && last[1] == 'x' ? 16 : 10);
	return *end != '\0' && rw_name_parse(name, host) &&
	       host[strspn(host, "abcdefghijklmnopqrstuvwxyz0123456789-_.")] == '\0';
}

static bool parse_host(rw_source_t *source, const char *host, size_t size, rw_error_t *error)
{
	bool is_bracketed = size >= 2 && host[0] == '[' && host[size - 1] == ']';
	if (is_bracketed) {
		host++;
		size -= 2;
	} else if (size > 0 && host[size - 1] == '.') {
		size--;
	}
	if (size == 0 || size >= RW_HOST_MAX) {
		return rw_fail(error, "the host is %s", size == 0 ? "missing" : "too long");
	}
	for (size_t i = 0; i < size; i++) {
		source->host[i] = (char)rw_lower(host[i]);
	}
	if (is_bracketed) {
		return read_address(source, AF_INET6) ||
		       rw_fail(error, "the brackets hold no IPv6 address");
	}
	return read_address(source, AF_INET) || is_host_name(source->host) ||
	       rw_fail(error, "the host is neither a name nor an address");
}

/* host[:port] */
static bool parse_authority(rw_source_t *source, const char *start, size_t size, rw_error_t *error)
{
	char text[RW_URI_MAX];
	snprintf(text, sizeof(text), "%.*s", (int)size, start);
	const char *colon = strchr(text[0] == '[' ? text + strcspn(text, "]") : text, ':');
	if (colon == NULL) {
		return parse_host(source, text, size, error);
	}
	if (strchr(colon + 1, ':') != NULL) {
		return rw_fail(error, "an IPv6 address needs brackets, as in [2001:db8::1]");
	}
	uint64_t port;
	if (!rw_number_parse(&port, colon + 1, UINT16_MAX) || port == 0) {
		return rw_fail(error, "the port is not a number from 1 to 65535");
	}
	source->port = port;
	return parse_host(source, text, colon - text, error);
}

static bool parse_http(rw_source_t *source, const char *uri, const char *rest, rw_error_t *error)
{
	if (strncmp(rest, "//", 2) != 0) {
		return rw_fail(error, "\"//\" must follow the scheme");
	}
	for (const char *at = rest; *at != '\0'; at++) {
		if (!is_printable(*at) || *at == ' ') {
			return rw_fail(error, "spaces and bytes outside ASCII need %%-encoding");
		}
	}
	strncpy(source->location, uri, RW_URI_MAX - 1);
	const char *host = rest + 2;
	const char *end = host + strcspn(host, "/?#");
	const char *at_sign = memrchr(host, '@', end - host);
	host = at_sign != NULL ? at_sign + 1 : host;
	return parse_authority(source, host, end - host, error);
}

static bool parse_transfer(rw_source_t *source, const char *rest, const uint8_t *zone,
			   rw_error_t *error)
{
	if (zone == NULL) {
		return rw_fail(error, "a zone transfer cannot carry this; use https: or file:");
	}
	const char *slash = strchr(rest, '/');
	if (slash == NULL || slash == rest || slash[1] == '\0') {
		return rw_fail(error, "%s; the form is %shost[:port]/%s",
			       strncmp(rest, "//", 2) == 0 ? "a transfer takes no \"//\""
			       : slash == rest		   ? "the host is missing"
							   : "the zone is missing",
			       schemes[source->scheme].prefix, RW_NAME_TEXT(zone));
	}
	char name[RW_URI_MAX];
	if (!parse_authority(source, rest, slash - rest, error) ||
	    !decode(name, slash + 1, error)) {
		return false;
	}
	if (!rw_name_parse(source->zone, name) || !rw_name_equal(source->zone, zone)) {
		return rw_fail(error, "it names the wrong zone; it must end in \"/%s\"",
			       RW_NAME_TEXT(zone));
	}
	return true;
}

static bool parse_uri(rw_source_t *source, const char *uri, const uint8_t *zone, rw_error_t *error)
{
	if (strlen(uri) >= RW_URI_MAX) {
		return rw_fail(error, "it is longer than %d bytes", RW_URI_MAX - 1);
	}
	for (size_t i = 0; i < RW_COUNT_OF(schemes); i++) {
		size_t size = strlen(schemes[i].prefix);
		if (strncasecmp(uri, schemes[i].prefix, size) != 0) {
			continue;
		}
		source->scheme = i;
		source->port = schemes[i].port;
		if (source->scheme == RW_SCHEME_FILE) {
			return parse_file(source, uri + size, error);
		}
		return rw_source_is_http(source) ? parse_http(source, uri, uri + size, error)
						 : parse_transfer(source, uri + size, zone, error);
	}
	return rw_fail(error, "it must start with https:, http:, axfr:, ixfr:, xot: or file:");
}

bool rw_source_parse(rw_source_t *source, const char *uri, const uint8_t *zone, rw_error_t *error)
{
	memset(source, 0, sizeof(*source));
	describe(source->text, uri);
	return parse_uri(source, uri, zone, error) ||
	       rw_fail_within(error, "bad source %s", RW_QUOTED(source->text));
}
