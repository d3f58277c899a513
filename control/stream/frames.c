#include "frames.h"

#include <stdlib.h>

enum { PREFIX_SIZE = 2 };

/* Returns where `size` more bytes go. Growing to twice the need keeps the copying linear. */
static uint8_t *extend(rw_frames_t *frames, size_t size)
{
	if (frames->bytes == NULL || frames->end + size > frames->capacity) {
		size_t held = rw_frames_size(frames);
		size_t capacity = 2 * (held + size);
		uint8_t *bytes = malloc(capacity);
		if (bytes == NULL) {
			return NULL;
		}
		if (frames->bytes != NULL) {
			memcpy(bytes, frames->bytes + frames->start, held);
			free(frames->bytes);
		}
		*frames = (rw_frames_t){.bytes = bytes, .end = held, .capacity = capacity};
	}
	frames->end += size;
	return frames->bytes + frames->end - size;
}

bool rw_frames_add_bytes(rw_frames_t *frames, const uint8_t *bytes, size_t size)
{
	if (size == 0) {
		return true;
	}
	uint8_t *at = extend(frames, size);
	if (at == NULL) {
		return false;
	}
	memcpy(at, bytes, size);
	return true;
}

bool rw_frames_add_message(rw_frames_t *frames, const uint8_t *message, uint16_t size)
{
	uint8_t *at = extend(frames, PREFIX_SIZE + size);
	if (at == NULL) {
		return false;
	}
	rw_write16(at, size);
	memcpy(at + PREFIX_SIZE, message, size);
	return true;
}

bool rw_frames_has_message(const rw_frames_t *frames)
{
	size_t held = rw_frames_size(frames);
	return held >= PREFIX_SIZE &&
	       held - PREFIX_SIZE >= rw_read16(frames->bytes + frames->start);
}

uint16_t rw_frames_take_message(rw_frames_t *frames, uint8_t *message)
{
	const uint8_t *at = frames->bytes + frames->start;
	uint16_t size = rw_read16(at);
	memcpy(message, at + PREFIX_SIZE, size);
	rw_frames_drop_bytes(frames, PREFIX_SIZE + size);
	return size;
}

void rw_frames_drop_bytes(rw_frames_t *frames, size_t size)
{
	frames->start += size;
	if (frames->start == frames->end) {
		rw_frames_clear(frames);
	}
}

void rw_frames_clear(rw_frames_t *frames)
{
	free(frames->bytes);
	*frames = (rw_frames_t){0};
}
