/* EDNS padding (RFC 7830), which hides the size of an encrypted reply. Any thread. */
#pragma once

#include "rootward/base.h"

#define RW_PADDING_BLOCK 468 /* RFC 8467 section 4.1 */

bool rw_padding_is_asked(const uint8_t *query, size_t size);
/* Pads a reply that ends with its OPT record, in room for 65535 bytes. Returns the new size. */
size_t rw_padding_add(uint8_t *reply, size_t size);
