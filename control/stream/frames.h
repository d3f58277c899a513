/* A queue of bytes in which each DNS message follows its 16-bit length (RFC 1035, 4.2.2). It starts
 * as zeros, and holds no memory while it is empty. */
#pragma once

#include "rootward/base.h"

typedef struct rw_frames {
	uint8_t *bytes;
	uint32_t start, end, capacity;
} rw_frames_t;

static inline size_t rw_frames_size(const rw_frames_t *frames)
{
	return frames->end - frames->start;
}

/* Both are false without memory. */
bool rw_frames_add_bytes(rw_frames_t *frames, const uint8_t *bytes, size_t size);
bool rw_frames_add_message(rw_frames_t *frames, const uint8_t *message, uint16_t size);

bool rw_frames_has_message(const rw_frames_t *frames);
/* Moves the first message, which must be whole, to room for 65535 bytes. Returns its size. */
uint16_t rw_frames_take_message(rw_frames_t *frames, uint8_t *message);
void rw_frames_drop_bytes(rw_frames_t *frames, size_t size);
void rw_frames_clear(rw_frames_t *frames);
