/* A tapped message as a Dnstap protocol buffer. No I/O. */
#pragma once

#include "rootward/config.h"
#include "rootward/tap.h"

/* The message, the identity, and ample room for the version, addresses, times and tags. */
#define RW_DNSTAP_FRAME_MAX (UINT16_MAX + RW_DNSTAP_IDENTITY_MAX + 256)

typedef struct rw_dnstap_origin {
	char identity[RW_DNSTAP_IDENTITY_MAX + 1];
	uint64_t wall_offset_us; /* added to rw_clock_us, modulo 2^64, it gives the Unix time */
} rw_dnstap_origin_t;

/* `frame` has room for RW_DNSTAP_FRAME_MAX bytes. Returns how many were written. */
size_t rw_dnstap_encode(const rw_dnstap_origin_t *origin, const rw_tap_record_t *record,
			uint8_t *frame);
