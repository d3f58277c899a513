/* A value from the shared cache. The input is read as it is, and then with a true MAC after it. */
#include <openssl/hmac.h>

#include "control/shared/entry.h"
#include "fuzz.h"

static const rw_secret_t secret = {16, "0123456789abcdef"};
static const rw_shared_key_t key = {1, (const uint8_t *)"\3www\7example", RW_TYPE_A};
static const rw_entry_time_t now = {FUZZ_WALL, INT32_MAX};

/* The caller frees it. */
static uint8_t *with_mac(fuzz_input_t input)
{
	uint8_t *sealed = fuzz_alloc(RW_ENTRY_KEY_MAX + input.size + RW_ENTRY_MAC_SIZE);
	rw_entry_key(&key, (char *)sealed);
	uint8_t *value = sealed + strlen((char *)sealed) + 1;
	uint8_t *end = mempcpy(value, input.bytes, input.size);
	HMAC(EVP_sha256(), secret.bytes, (int)secret.size, sealed, end - sealed, end, NULL);
	uint8_t *copy = fuzz_copy(value, input.size + RW_ENTRY_MAC_SIZE);
	free(sealed);
	return copy;
}

bool fuzz_shared_entry(fuzz_input_t input)
{
	static rw_codec_t codec = {.secret = &secret};
	static uint8_t wire[RW_MESSAGE_MAX];
	rw_shared_hit_t hit;
	const rw_value_t bare = {input.bytes, input.size};
	FUZZ_ASSERT(rw_entry_read(&codec, &key, bare, now, &hit) == RW_ENTRY_FALSE);

	uint8_t *bytes = with_mac(input);
	const rw_value_t value = {bytes, input.size + RW_ENTRY_MAC_SIZE};
	bool is_good = rw_entry_read(&codec, &key, value, now, &hit) == RW_ENTRY_GOOD;
	free(bytes);
	if (is_good) {
		rw_message_t reply;
		fuzz_parse_own(&reply, wire,
			       rw_packed_to_message(hit.packed, key.name, key.type, hit.age, wire));
	}
	return is_good;
}
