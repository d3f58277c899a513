/* The text of a stub feed (docs/stub-feeds.md). Pure functions: a text need not end in a NUL, and
 * an error names its line where it has one. Any thread but a poll loop. */
#pragma once

#include "rootward/feed_key.h"
#include "rootward/layer.h"
#include "rootward/zones.h"

RW_LAYER(RW_LAYER_STUBS);

#define RW_FEED_SIZE_MAX ((size_t)32 << 20) /* 100,000 zones with a dozen servers each */
#define RW_FEED_ZONES_MAX 250000
#define RW_FEED_SERIAL_MAX INT64_MAX /* what JSON libraries hold; serials never wrap */
#define RW_FEED_DIGEST_SIZE 32

typedef struct rw_feed_head {
	bool has_serial;
	bool has_expiry;
	uint64_t serial;
	int64_t expires; /* Unix time: the first second at which it no longer holds */
} rw_feed_head_t;

typedef struct rw_feed {
	rw_feed_head_t head;
	bool is_signed;
	uint8_t digest[RW_FEED_DIGEST_SIZE]; /* of the signed bytes, once verified */
	rw_zones_t *zones;		     /* owned */
} rw_feed_t;

/* Checks the signature, and only then reads the rest. It leaves the expiry to the caller. */
bool rw_feed_verify(rw_feed_t *feed, const char *text, size_t size, const rw_feed_key_t *key,
		    rw_error_t *error);
/* Reads what is to be signed: all but the zones may be missing, and a signature is not checked. */
bool rw_feed_read_draft(rw_feed_t *feed, const char *text, size_t size, rw_error_t *error);
/* For a feed that was read or is zeroed. */
void rw_feed_clear(rw_feed_t *feed);

/* The zones and comments of a draft that was read, under `head` and a new signature. The result
 * ends in a NUL, and the caller frees it. */
char *rw_feed_sign(const char *text, size_t size, const rw_feed_head_t *head,
		   const rw_feed_secret_t *secret, rw_error_t *error);

/* Fails if the feed has expired, or may not follow `held`, which may be NULL. A feed may follow
 * itself. Neither one's zones are read. */
bool rw_feed_may_follow(const rw_feed_t *feed, const rw_feed_t *held, int64_t wall,
			rw_error_t *error);

#define RW_FEED_DATE_MAX sizeof("YYYY-MM-DDThh:mm:ssZ")
/* Returns `text`: a time for people to read. */
const char *rw_feed_date(int64_t wall, char text[RW_FEED_DATE_MAX]);
#define RW_FEED_DATE(wall) rw_feed_date((wall), (char[RW_FEED_DATE_MAX]){0})
