/* The keys of the shared cache. */
#include <ctype.h>
#include <stdlib.h>
#include <sys/un.h>

#include "rootward/file.h"
#include "schema.h"

#define REDIS_PORT 6379
#define SECRET_MIN 16 /* bytes: anyone who can read an entry can try guesses against it */
#define TIMEOUT_MAX_MS 1000

static bool parse_place(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
			void *value)
{
	rw_redis_place_t *place = value;
	if (strchr(text, '/') != NULL) {
		return rw_format_path.parse(reader, setting, text, &place->path);
	}
	return (rw_addr_parse(&place->addr, text, REDIS_PORT) && place->addr.port != 0) ||
	       rw_reader_expected(reader, text,
				  "an IP address such as 192.0.2.9:6379, or the path of a socket "
				  "such as /run/redis/redis.sock");
}

static bool is_same_place(const void *a, const void *b)
{
	const rw_redis_place_t *left = a;
	const rw_redis_place_t *right = b;
	return left->path != NULL && right->path != NULL ? strcmp(left->path, right->path) == 0
							 : rw_addr_equal(&left->addr, &right->addr);
}

/* An error never quotes the content. */
static bool parse_secret(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
			 void *value)
{
	const char *path = NULL;
	size_t size = 0;
	char *content = rw_format_path.parse(reader, setting, text, &path)
				? rw_file_read(path, RW_SECRET_MAX, &size, reader->error)
				: NULL;
	if (content == NULL) {
		return false;
	}
	while (size > 0 && (content[size - 1] == '\n' || content[size - 1] == '\r')) {
		size--;
	}
	rw_secret_t *secret = value;
	memcpy(secret->bytes, content, size);
	secret->size = size;
	free(content);
	return size >= setting->min ||
	       rw_fail(reader->error, "%s: expected %u or more bytes, found %zu", path,
		       (unsigned)setting->min, size);
}

static bool parse_timeout(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
			  void *value)
{
	(void)setting;
	char *unit = NULL;
	unsigned long count = strtoul(text, &unit, 10);
	unsigned scale = strcmp(unit, "s") == 0 ? 1000 : strcmp(unit, "ms") == 0;
	if (!isdigit((uint8_t)text[0]) || count == 0 || scale == 0 ||
	    count > TIMEOUT_MAX_MS / scale) {
		return rw_reader_expected(reader, text, "a time from 1ms to 1s");
	}
	*(unsigned *)value = (unsigned)count * scale;
	return true;
}

static bool finish_redis(rw_reader_t *reader, const rw_node_t *map, void *base)
{
	rw_redis_config_t *redis = &((rw_config_t *)base)->cache.redis;
	redis->enabled = rw_node_find(map, "address") != NULL;
	if (!redis->enabled) {
		return map == NULL || map->first == NULL ||
		       rw_reader_refuse(reader, map, "address", "is missing");
	}
	return redis->secret.size > 0 ||
	       rw_reader_refuse(reader, map, "secret-file",
				"is missing; 'openssl rand -hex 32' prints a secret for the fleet");
}

static const rw_format_t format_place = {sizeof(rw_redis_place_t), parse_place, is_same_place};
static const rw_format_t format_secret = {sizeof(rw_secret_t), parse_secret, NULL};
static const rw_format_t format_timeout = {sizeof(unsigned), parse_timeout, NULL};

/* clang-format off */
const rw_schema_t rw_schema_redis = {
	.settings = RW_SETTINGS(
		{"address", &format_place, RW_AT(cache.redis.place),
		 .max = sizeof((struct sockaddr_un){0}.sun_path) - 1},
		{"secret-file", &format_secret, RW_AT(cache.redis.secret), .min = SECRET_MIN},
		{"password-file", &format_secret, RW_AT(cache.redis.password), .min = 1},
		{"timeout", &format_timeout, RW_AT(cache.redis.timeout_ms), .fallback = "3ms"}),
	.finish = finish_redis,
};
/* clang-format on */
