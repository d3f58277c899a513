/* A stream of tagged records in checksummed blocks. The caller is RCU-online, and any call may take
 * it offline for a while. */
#pragma once

#include <limits.h>

#include "format.h"
#include "rootward/error.h"

#define RW_BLOCK_HEAD_SIZE 8
#define RW_BLOCK_MAX (256 << 10)
#define RW_BODY_MAX (66 << 10) /* a full DNS message, and what an entry has before it */

/* After the first failure, `failed` stays set and `error` has the cause. */
typedef struct rw_blocks {
	int fd;
	bool failed;
	rw_error_t error;
	uint32_t checksum; /* of all blocks so far, so that none can be lost or moved */
	size_t size;
	size_t at; /* of a reader */
	char draft[PATH_MAX];
	uint8_t bytes[RW_BLOCK_HEAD_SIZE + RW_BLOCK_MAX];
} rw_blocks_t;

typedef struct rw_body {
	rw_tag_t tag;
	const uint8_t *bytes;
	size_t size;
} rw_body_t;

/* Returns false. */
bool rw_blocks_fail(rw_blocks_t *blocks, const char *cause);

/* Writes a draft beside `path`. Every create needs its finish, which puts the draft in place or,
 * after any failure, removes it. */
void rw_blocks_create(rw_blocks_t *blocks, const char *path);
bool rw_blocks_finish(rw_blocks_t *blocks, const char *path);
/* Room for RW_BODY_MAX bytes, which `add` then makes a record of. */
uint8_t *rw_blocks_room(rw_blocks_t *blocks);
void rw_blocks_add(rw_blocks_t *blocks, rw_tag_t tag, size_t size);

/* False, without a failure, if there is no file. Also removes a draft that a crash has left. */
bool rw_blocks_open(rw_blocks_t *blocks, const char *path);
/* The body is valid until the next call. False at the end, and after a failure. */
bool rw_blocks_next(rw_blocks_t *blocks, rw_body_t *body);
void rw_blocks_close(rw_blocks_t *blocks);
