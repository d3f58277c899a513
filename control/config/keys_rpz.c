/* The keys of response policy zones. No error quotes a secret. */
#include <openssl/evp.h>
#include <stdlib.h>

#include "rootward/file.h"
#include "schema.h"

#define SECRET_FILE_MAX 4096
#define REFRESH_MAX INT32_MAX	/* as for the SOA's timers */
#define BIND_SECRET "secret \"" /* in the output of tsig-keygen */

static bool decode_secret(rw_tsig_key_t *key, const char *text, size_t size, rw_error_t *error)
{
	uint8_t bytes[SECRET_FILE_MAX];
	int body = 0;
	int rest = 0;
	EVP_ENCODE_CTX *decoder = EVP_ENCODE_CTX_new();
	if (decoder == NULL) {
		return rw_fail(error, "out of memory");
	}
	EVP_DecodeInit(decoder);
	/* To OpenSSL, a hyphen ends the text. */
	bool is_sound =
		size <= sizeof(bytes) && memchr(text, '-', size) == NULL &&
		EVP_DecodeUpdate(decoder, bytes, &body, (const uint8_t *)text, (int)size) >= 0 &&
		EVP_DecodeFinal(decoder, bytes + body, &rest) == 1;
	EVP_ENCODE_CTX_free(decoder);
	size_t secret_size = (size_t)body + (size_t)rest;
	if (!is_sound || secret_size == 0 || secret_size > RW_TSIG_SECRET_MAX) {
		return rw_fail(error, "expected a secret of 1 to %d bytes in base64",
			       RW_TSIG_SECRET_MAX);
	}
	memcpy(key->secret, bytes, secret_size);
	key->secret_size = secret_size;
	return true;
}

static bool load_secret(rw_tsig_key_t *key, const char *path, rw_error_t *error)
{
	size_t size = 0;
	char *text = rw_file_read(path, SECRET_FILE_MAX, &size, error);
	if (text == NULL) {
		return false;
	}
	const char *start = strstr(text, BIND_SECRET);
	start = start != NULL ? start + strlen(BIND_SECRET) : text;
	bool is_sound = decode_secret(key, start, strcspn(start, "\""), error) ||
			rw_fail_within(error, "%s", path);
	free(text);
	return is_sound;
}

static bool finish_tsig(rw_reader_t *reader, const rw_node_t *map, void *base)
{
	rw_rpz_config_t *rpz = base;
	if (map == NULL) {
		return true;
	}
	if (rpz->tsig.name == NULL) {
		return rw_reader_refuse(reader, map, "name", "this key is required");
	}
	const char *secret = rpz->tsig.secret;
	if ((secret == NULL) == (rpz->tsig.secret_file == NULL)) {
		return rw_reader_refuse(reader, map, "secret", "give either it or secret-file");
	}
	rw_name_copy(rpz->key.name, rpz->tsig.name);
	rw_error_t error;
	bool is_sound = secret != NULL ? decode_secret(&rpz->key, secret, strlen(secret), &error)
				       : load_secret(&rpz->key, rpz->tsig.secret_file, &error);
	return is_sound || rw_reader_refuse(reader, map, secret != NULL ? "secret" : "secret-file",
					    "%s", error.text);
}

static bool finish_rpz(rw_reader_t *reader, const rw_node_t *map, void *base)
{
	rw_rpz_config_t *rpz = base;
	if (!rw_parse_zone_source(reader, rpz->uri, rpz->zone, &rpz->source)) {
		rw_error_t cause = *reader->error;
		return rw_reader_refuse(reader, map, "source", "%s", cause.text);
	}
	if (rpz->tsig.name != NULL &&
	    (rpz->source.scheme == RW_SCHEME_FILE || rw_source_is_http(&rpz->source))) {
		return rw_reader_refuse(reader, map, "tsig",
					"needs an axfr:, ixfr: or xot: source");
	}
	return rpz->ca_file == NULL || rw_check_ca_file(reader, map, rpz->ca_file);
}

#define RPZ_AT(member) .offset = offsetof(rw_rpz_config_t, member)

/* clang-format off */
static const rw_schema_t tsig = {
	.settings = RW_SETTINGS(
		{"name", &rw_format_name, RPZ_AT(tsig.name)},
		{"algorithm", &rw_format_choice, RPZ_AT(key.algorithm), .fallback = "hmac-sha256",
		 .choices = RW_CHOICES("hmac-sha256", "hmac-sha384", "hmac-sha512")},
		{"secret", &rw_format_string, RPZ_AT(tsig.secret)},
		{"secret-file", &rw_format_path, RPZ_AT(tsig.secret_file)}),
	.finish = finish_tsig,
};

const rw_schema_t rw_schema_rpz = {
	.settings = RW_SETTINGS(
		{"zone", &rw_format_name, RPZ_AT(zone), .required = true},
		{"source", &rw_format_string, RPZ_AT(uri), .required = true},
		{"refresh", &rw_format_duration, RPZ_AT(refresh), .min = 1, .max = REFRESH_MAX},
		{"ca-file", &rw_format_path, RPZ_AT(ca_file)},
		{"tsig", .schema = &tsig}),
	.item_size = sizeof(rw_rpz_config_t),
	.finish = finish_rpz,
};
/* clang-format on */
