#include "entry.h"

#include <inttypes.h>
#include <openssl/crypto.h>
#include <openssl/hmac.h>
#include <stdio.h>

#define PREFIX "rootward:%d:"
#define ANY_FINGERPRINT "????????????????"
#define SKEW_MAX 2 /* seconds: one for clocks that are cut to seconds, and one for NTP */

static bool is_plain(uint8_t byte)
{
	return (byte >= 'a' && byte <= 'z') || (byte >= '0' && byte <= '9') || byte == '-' ||
	       byte == '_';
}

/* The top label comes first, so that a subtree is a prefix. Returns the end of the text. */
static char *write_name(char *at, const uint8_t *name)
{
	unsigned labels = rw_name_labels(name);
	for (unsigned depth = 1; depth <= labels; depth++) {
		const uint8_t *label = rw_name_suffix(name, depth);
		for (unsigned i = 1; i <= label[0]; i++) {
			if (is_plain(label[i])) {
				*at++ = (char)label[i];
			} else {
				at += sprintf(at, "%%%02x", label[i]);
			}
		}
		*at++ = '.';
	}
	return at;
}

void rw_entry_key(const rw_shared_key_t *key, char text[RW_ENTRY_KEY_MAX])
{
	int size = sprintf(text, PREFIX "%016" PRIx64 ":", RW_ENTRY_VERSION, key->fingerprint);
	sprintf(write_name(text + size, key->name), ":%u", key->type);
}

void rw_entry_pattern(const uint8_t *name, bool subtree, char text[RW_ENTRY_KEY_MAX])
{
	int size = sprintf(text, PREFIX ANY_FINGERPRINT ":", RW_ENTRY_VERSION);
	sprintf(write_name(text + size, name), subtree ? "*" : ":*");
}

/* Returns where the value goes. */
static uint8_t *start_sealed(rw_codec_t *codec, const rw_shared_key_t *key)
{
	char *text = (char *)codec->sealed;
	rw_entry_key(key, text);
	return codec->sealed + strlen(text) + 1;
}

/* Writes the MAC of all before `end` there. */
static bool seal(rw_codec_t *codec, uint8_t *end)
{
	return HMAC(EVP_sha256(), codec->secret->bytes, (int)codec->secret->size, codec->sealed,
		    end - codec->sealed, end, NULL) != NULL;
}

rw_value_t rw_entry_write(rw_codec_t *codec, const rw_shared_key_t *key, const rw_item_t *item)
{
	uint8_t *value = start_sealed(codec, key);
	value[0] = RW_ENTRY_VERSION;
	size_t size = rw_stored_write_answer(key->name, key->type, item, value + 1);
	bool is_sealed = size > 0 && seal(codec, value + 1 + size);
	return (rw_value_t){value, is_sealed ? 1 + size + RW_ENTRY_MAC_SIZE : 0};
}

static bool is_authentic(rw_codec_t *codec, const rw_shared_key_t *key, rw_value_t value)
{
	if (value.size <= RW_ENTRY_MAC_SIZE || value.size > RW_ENTRY_MAX) {
		return false;
	}
	size_t size = value.size - RW_ENTRY_MAC_SIZE;
	uint8_t *end = mempcpy(start_sealed(codec, key), value.bytes, size);
	return seal(codec, end) && CRYPTO_memcmp(end, value.bytes + size, RW_ENTRY_MAC_SIZE) == 0;
}

/* False if it has expired. One from the future could be replayed for as long as it is ahead. */
static bool find_age(const rw_stored_t *stored, rw_entry_time_t time, uint32_t *age)
{
	int64_t ttl = stored->expires - stored->stored;
	int64_t by_wall = time.wall - stored->stored;
	int64_t oldest = RW_MAX(RW_MAX(by_wall, ttl - time.left), 0);
	*age = (uint32_t)oldest;
	return by_wall >= -SKEW_MAX && oldest < ttl;
}

static rw_reading_t take_stored(rw_codec_t *codec, const rw_shared_key_t *key,
				const rw_stored_t *stored, rw_entry_time_t time,
				rw_shared_hit_t *hit)
{
	*hit = (rw_shared_hit_t){.packed = codec->packed, .type = key->type};
	if (stored->answer.qtype != key->type || !rw_name_equal(stored->answer.qname, key->name) ||
	    rw_answer_pack(&stored->answer, codec->packed, sizeof(codec->packed)) == 0) {
		return RW_ENTRY_FALSE;
	}
	return find_age(stored, time, &hit->age) ? RW_ENTRY_GOOD : RW_ENTRY_EXPIRED;
}

rw_reading_t rw_entry_read(rw_codec_t *codec, const rw_shared_key_t *key, rw_value_t value,
			   rw_entry_time_t time, rw_shared_hit_t *hit)
{
	if (!is_authentic(codec, key, value) || value.bytes[0] != RW_ENTRY_VERSION) {
		return RW_ENTRY_FALSE;
	}
	rw_arena_t arena = rw_arena_make(RW_STORED_ARENA_MAX);
	rw_stored_t stored;
	rw_reading_t reading = RW_ENTRY_FALSE;
	if (rw_stored_read(&stored, value.bytes + 1, value.size - 1 - RW_ENTRY_MAC_SIZE, &arena)) {
		reading = take_stored(codec, key, &stored, time, hit);
	}
	rw_arena_clear(&arena);
	return reading;
}
