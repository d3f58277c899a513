/* One client's HTTP/2 connection, from bytes to queries and from replies to bytes. It answers by
 * itself the requests that hold no query. The stream thread calls. */
#pragma once

#include "frames.h"

#define RW_DOH_STREAMS_MAX 128 /* RFC 9113 section 6.5.2 advises at least 100 */

typedef struct rw_doh rw_doh_t;

/* Borrows the path that it serves. NULL without memory. */
rw_doh_t *rw_doh_new(const char *path);
void rw_doh_free(rw_doh_t *doh);

/* Empties `input`. */
void rw_doh_receive(rw_doh_t *doh, rw_frames_t *input);
bool rw_doh_has_query(const rw_doh_t *doh);
/* Moves the first query, which must exist, to room for 65535 bytes. Returns its size. */
uint16_t rw_doh_take_query(rw_doh_t *doh, uint8_t *message, int32_t *stream_id);
/* A size of 0 says that the message was no query. False if the client has cancelled. */
bool rw_doh_reply(rw_doh_t *doh, int32_t stream_id, const uint8_t *message, size_t size);
/* Adds to `output` what flow control lets go, up to the end of one response. True if it stopped
 * there, so that more may wait. */
bool rw_doh_send(rw_doh_t *doh, rw_frames_t *output);
/* The next send tells the client that the connection ends. */
void rw_doh_finish(rw_doh_t *doh);

bool rw_doh_is_over(const rw_doh_t *doh);
/* The memory of its open requests. */
size_t rw_doh_held_bytes(const rw_doh_t *doh);
