/* IANA's trust anchor file (RFC 9718). */
#pragma once

#include "rootward/text.h"

/* Gives setup->on_record a DS for each entry that is valid at `wall`. Errors name the line. */
bool rw_anchors_xml_read(const char *text, size_t size, int64_t wall, const rw_text_setup_t *setup,
			 rw_error_t *error);
