/* The numbers of the file format. None may ever change its meaning: see docs/warm-restart.md. */
#pragma once

#include "rootward/base.h"

#define RW_SNAPSHOT_MAGIC "rootward cache\n"
#define RW_SNAPSHOT_VERSION 1

/* A record is its tag, the size of its body in three bytes, and the body. */
typedef enum rw_tag {
	RW_TAG_HEAD = 1,
	RW_TAG_ANCHOR = 2,
	RW_TAG_ZONE = 3,
	RW_TAG_ANSWER = 16,
	RW_TAG_ADDRESS = 17,
	RW_TAG_TRUST = 18,
	RW_TAG_KEEPSAKE = 19,
	RW_TAG_PARENT_SIDE = 20,
	RW_TAG_CHILD_SIDE = 21,
	RW_TAG_EVIDENCE = 22,
} rw_tag_t;

enum rw_head_layout {
	RW_HEAD_WALL_AT = 0,
	RW_HEAD_BOOT_AT = 8,
	RW_HEAD_NOW_AT = 16,
	RW_HEAD_MIN_TTL_AT = 20,
	RW_HEAD_MAX_TTL_AT = 24,
	RW_HEAD_SPECIAL_USE_AT = 28,
	RW_HEAD_SIZE = 29,
};

static inline uint64_t rw_read64(const uint8_t *at)
{
	return (uint64_t)rw_read32(at) << 32 | rw_read32(at + 4);
}

static inline void rw_write64(uint8_t *at, uint64_t value)
{
	rw_write32(at, (uint32_t)(value >> 32));
	rw_write32(at + 4, (uint32_t)value);
}
