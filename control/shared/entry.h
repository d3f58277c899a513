/* Keys and values as Redis holds them; docs/shared-cache.md defines both. There is no I/O here. */
#pragma once

#include "rootward/shared.h"
#include "rootward/stored.h"

#define RW_ENTRY_VERSION 1
#define RW_ENTRY_MAC_SIZE 32
#define RW_ENTRY_MAX (1 + RW_STORED_MAX + RW_ENTRY_MAC_SIZE)
#define RW_ENTRY_KEY_MAX (3 * RW_NAME_MAX + 64) /* every byte may become %XX */

/* Both write a string. The second is SCAN's pattern for a name's keys. */
void rw_entry_key(const rw_shared_key_t *key, char text[RW_ENTRY_KEY_MAX]);
void rw_entry_pattern(const uint8_t *name, bool subtree, char text[RW_ENTRY_KEY_MAX]);

/* One thread's room to work in. What the calls below return lies here, until the next one. */
typedef struct rw_codec {
	const rw_secret_t *secret;
	uint8_t sealed[RW_ENTRY_KEY_MAX + RW_ENTRY_MAX]; /* a key, its NUL and a value */
	uint8_t packed[RW_PACKED_MAX];
} rw_codec_t;

typedef struct rw_value {
	const uint8_t *bytes;
	size_t size;
} rw_value_t;

/* The item is a packed answer with wall-clock times. The size is 0 if it is not to be shared. */
rw_value_t rw_entry_write(rw_codec_t *codec, const rw_shared_key_t *key, const rw_item_t *item);

typedef enum rw_reading { RW_ENTRY_GOOD, RW_ENTRY_EXPIRED, RW_ENTRY_FALSE } rw_reading_t;

/* Two opinions on the time. An entry is as old as the less kind of them makes it. */
typedef struct rw_entry_time {
	int64_t wall;
	uint32_t left; /* seconds until Redis drops the key */
} rw_entry_time_t;

/* Takes untrusted bytes, and parses none until they have proved authentic. */
rw_reading_t rw_entry_read(rw_codec_t *codec, const rw_shared_key_t *key, rw_value_t value,
			   rw_entry_time_t time, rw_shared_hit_t *hit);
