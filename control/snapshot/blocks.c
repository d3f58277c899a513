#include "blocks.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>
#include <zlib.h>

#include "rootward/file.h"
#include "rootward/rcu.h"

#define FILE_MODE 0600 /* it tells what clients have asked */
#define MAGIC_SIZE (sizeof(RW_SNAPSHOT_MAGIC) - 1)
#define RECORD_HEAD_SIZE 4
#define BODY_SIZE_BITS 24

bool rw_blocks_fail(rw_blocks_t *blocks, const char *cause)
{
	if (!blocks->failed) {
		rw_fail(&blocks->error, "%s", cause);
	}
	blocks->failed = true;
	return false;
}

static bool check(rw_blocks_t *blocks, bool succeeded)
{
	return succeeded || rw_blocks_fail(blocks, strerror(errno));
}

static uint8_t *payload(rw_blocks_t *blocks)
{
	return blocks->bytes + RW_BLOCK_HEAD_SIZE;
}

static uint32_t add_to_checksum(rw_blocks_t *blocks)
{
	blocks->checksum = (uint32_t)crc32(blocks->checksum, payload(blocks), (uInt)blocks->size);
	return blocks->checksum;
}

/* The draft has a fixed name, so that crashes cannot pile them up. */
static bool begin(rw_blocks_t *blocks, const char *path)
{
	*blocks = (rw_blocks_t){.fd = -1};
	if (snprintf(blocks->draft, PATH_MAX, "%s.new", path) >= PATH_MAX) {
		return rw_blocks_fail(blocks, strerror(ENAMETOOLONG));
	}
	unlink(blocks->draft);
	return true;
}

static void write_offline(rw_blocks_t *blocks, const void *bytes, size_t size)
{
	if (!blocks->failed) {
		rw_rcu_offline();
		check(blocks, rw_file_write_all(blocks->fd, bytes, size));
		rw_rcu_online();
	}
}

void rw_blocks_create(rw_blocks_t *blocks, const char *path)
{
	rw_rcu_offline();
	if (begin(blocks, path)) {
		blocks->fd =
			open(blocks->draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, FILE_MODE);
		check(blocks, blocks->fd >= 0);
	}
	rw_rcu_online();
	write_offline(blocks, RW_SNAPSHOT_MAGIC, MAGIC_SIZE);
	write_offline(blocks, &(uint8_t){RW_SNAPSHOT_VERSION}, 1);
}

static void write_block(rw_blocks_t *blocks)
{
	rw_write32(blocks->bytes, (uint32_t)blocks->size);
	rw_write32(blocks->bytes + 4, add_to_checksum(blocks));
	write_offline(blocks, blocks->bytes, RW_BLOCK_HEAD_SIZE + blocks->size);
	blocks->size = 0;
}

uint8_t *rw_blocks_room(rw_blocks_t *blocks)
{
	return payload(blocks) + blocks->size + RECORD_HEAD_SIZE;
}

void rw_blocks_add(rw_blocks_t *blocks, rw_tag_t tag, size_t size)
{
	rw_write32(payload(blocks) + blocks->size,
		   (uint32_t)tag << BODY_SIZE_BITS | (uint32_t)size);
	blocks->size += RECORD_HEAD_SIZE + size;
	if (blocks->size + RECORD_HEAD_SIZE + RW_BODY_MAX > RW_BLOCK_MAX) {
		write_block(blocks);
	}
}

bool rw_blocks_finish(rw_blocks_t *blocks, const char *path)
{
	if (blocks->size > 0) {
		write_block(blocks);
	}
	write_block(blocks); /* an empty one ends the file */
	rw_rcu_offline();
	bool done =
		!blocks->failed && check(blocks, rw_file_commit(blocks->fd, blocks->draft, path));
	if (!done && blocks->fd >= 0) {
		unlink(blocks->draft);
	}
	rw_blocks_close(blocks);
	rw_rcu_online();
	return done;
}

/* A regular file gives less than was asked only at its end. */
static bool read_offline(rw_blocks_t *blocks, uint8_t *bytes, size_t size)
{
	rw_rcu_offline();
	ssize_t got = TEMP_FAILURE_RETRY(read(blocks->fd, bytes, size));
	bool whole = check(blocks, got >= 0) &&
		     ((size_t)got == size || rw_blocks_fail(blocks, "the file is cut short"));
	rw_rcu_online();
	return whole;
}

bool rw_blocks_open(rw_blocks_t *blocks, const char *path)
{
	if (!begin(blocks, path)) {
		return false;
	}
	/* Without O_NONBLOCK, a FIFO would hang the start. */
	blocks->fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
	if (blocks->fd < 0) {
		check(blocks, errno == ENOENT);
		return false;
	}
	uint8_t start[MAGIC_SIZE + 1];
	if (!read_offline(blocks, start, sizeof(start))) {
		return false;
	}
	if (memcmp(start, RW_SNAPSHOT_MAGIC, MAGIC_SIZE) != 0) {
		return rw_blocks_fail(blocks, "it is not a saved cache");
	}
	return start[MAGIC_SIZE] == RW_SNAPSHOT_VERSION ||
	       rw_blocks_fail(blocks, "its format is that of a later release");
}

static bool read_block(rw_blocks_t *blocks)
{
	if (!read_offline(blocks, blocks->bytes, RW_BLOCK_HEAD_SIZE)) {
		return false;
	}
	blocks->at = 0;
	blocks->size = rw_read32(blocks->bytes);
	if (blocks->size > RW_BLOCK_MAX) {
		return rw_blocks_fail(blocks, "the file is damaged: a block is too large");
	}
	if (!read_offline(blocks, payload(blocks), blocks->size)) {
		return false;
	}
	if (add_to_checksum(blocks) != rw_read32(blocks->bytes + 4)) {
		return rw_blocks_fail(blocks, "the file is damaged: a checksum is wrong");
	}
	return blocks->size > 0;
}

bool rw_blocks_next(rw_blocks_t *blocks, rw_body_t *body)
{
	if (blocks->failed || (blocks->at == blocks->size && !read_block(blocks))) {
		return false;
	}
	const uint8_t *record = payload(blocks) + blocks->at;
	size_t left = blocks->size - blocks->at;
	size_t size = left >= RECORD_HEAD_SIZE ? rw_read32(record) % (1U << BODY_SIZE_BITS) : 0;
	if (RECORD_HEAD_SIZE + size > left) {
		return rw_blocks_fail(blocks, "the file is damaged: a record runs past its block");
	}
	*body = (rw_body_t){record[0], record + RECORD_HEAD_SIZE, size};
	blocks->at += RECORD_HEAD_SIZE + size;
	return true;
}

void rw_blocks_close(rw_blocks_t *blocks)
{
	if (blocks->fd >= 0) {
		close(blocks->fd);
	}
	blocks->fd = -1;
}
