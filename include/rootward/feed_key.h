/* The Ed25519 keys of stub feeds, kept in the PEM forms that `openssl pkey` reads and writes. The
 * calls that take a path block. Any thread but a poll loop. */
#pragma once

#include "rootward/error.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_TEXT);

#define RW_FEED_KEY_SIZE 32
#define RW_FEED_SIGNATURE_SIZE 64

/* Plain values. Wipe a secret after use. */
typedef struct rw_feed_key {
	uint8_t bytes[RW_FEED_KEY_SIZE];
} rw_feed_key_t;
typedef struct rw_feed_secret {
	uint8_t bytes[RW_FEED_KEY_SIZE];
} rw_feed_secret_t;

/* Writes both files of a new pair, or neither. It fails if either exists. */
bool rw_feed_key_generate(const char *secret_path, const char *key_path, rw_error_t *error);
bool rw_feed_key_load(rw_feed_key_t *key, const char *path, rw_error_t *error);
bool rw_feed_secret_load(rw_feed_secret_t *secret, const char *path, rw_error_t *error);

/* False without memory. */
bool rw_feed_secret_sign(const rw_feed_secret_t *secret, const void *message, size_t size,
			 uint8_t signature[RW_FEED_SIGNATURE_SIZE]);
bool rw_feed_key_verify(const rw_feed_key_t *key, const void *message, size_t size,
			const uint8_t signature[RW_FEED_SIGNATURE_SIZE]);
