/* The keys that guard against floods and forged sources. */
#include <ctype.h>
#include <stdlib.h>

#include "rootward/file.h"
#include "schema.h"

#define SECRET_FILE_MAX 4096
#define SECRET_DIGITS ((size_t)2 * RW_COOKIE_SECRET_SIZE)
#define HEX_DIGITS "0123456789abcdefABCDEF"
#define SLIP_MAX 100

static void decode_secret(uint8_t *secret, const char *digits)
{
	for (size_t i = 0; i < RW_COOKIE_SECRET_SIZE; i++) {
		const char pair[] = {digits[2 * i], digits[2 * i + 1], '\0'};
		secret[i] = (uint8_t)strtoul(pair, NULL, 16);
	}
}

/* An error never quotes the text. */
static bool decode_secrets(rw_cookie_secrets_t *secrets, const char *text, const char *end,
			   rw_error_t *error)
{
	while (text < end) {
		if (isspace((uint8_t)*text)) {
			text++;
		} else if (*text == '#') {
			text += strcspn(text, "\n");
		} else if (strspn(text, HEX_DIGITS) != SECRET_DIGITS) {
			return rw_fail(error, "expected a secret of 32 hex digits, such as "
					      "'openssl rand -hex 16' prints");
		} else if (secrets->count == RW_COOKIE_SECRETS_MAX) {
			return rw_fail(error, "expected one or two secrets, found more");
		} else {
			decode_secret(secrets->each[secrets->count++], text);
			text += SECRET_DIGITS;
		}
	}
	return secrets->count > 0 || rw_fail(error, "expected one or two secrets, found none");
}

static bool parse_secrets(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
			  void *value)
{
	const char *path = NULL;
	if (!rw_format_path.parse(reader, setting, text, &path)) {
		return false;
	}
	size_t size = 0;
	char *content = rw_file_read(path, SECRET_FILE_MAX, &size, reader->error);
	if (content == NULL) {
		return false;
	}
	bool sound = decode_secrets(value, content, content + size, reader->error);
	free(content);
	return sound || rw_fail_within(reader->error, "%s", path);
}

static const rw_format_t format_secrets = {sizeof(rw_cookie_secrets_t), parse_secrets, NULL};

/* clang-format off */
const rw_schema_t rw_schema_cookies = {
	.settings = RW_SETTINGS(
		{"enabled", &rw_format_switch, RW_AT(cookies.enabled), .fallback = "true"},
		{"secret-file", &format_secrets, RW_AT(cookies.secrets)}),
};

const rw_schema_t rw_schema_rate_limit = {
	.settings = RW_SETTINGS(
		{"per-client", &rw_format_number, RW_AT(rate_limit.per_client), .fallback = "0",
		 .max = RW_RATE_MAX},
		{"burst", &rw_format_duration, RW_AT(rate_limit.burst), .fallback = "1s", .min = 1,
		 .max = RW_BURST_SECONDS_MAX},
		{"slip", &rw_format_number, RW_AT(rate_limit.slip), .fallback = "2", .max = SLIP_MAX},
		{"ipv4-prefix", &rw_format_number, RW_AT(rate_limit.ipv4_prefix), .fallback = "32",
		 .min = 1, .max = 32},
		{"ipv6-prefix", &rw_format_number, RW_AT(rate_limit.ipv6_prefix), .fallback = "64",
		 .min = 1, .max = 128},
		{"exempt", &rw_format_prefix, RW_AT(rate_limit.exempt), .list_max = RW_UNLIMITED}),
};
/* clang-format on */
