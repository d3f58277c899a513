/* Trust anchors as operators have them: zone text, Unbound's auto-trust-anchor files, and IANA's
 * XML (RFC 9718). Any thread but a poll loop. */
#pragma once

#include "rootward/error.h"
#include "rootward/layer.h"
#include "rootward/records.h"

RW_LAYER(RW_LAYER_TEXT);

/* Records in one list. Lists are searched one record at a time. */
#define RW_ANCHORS_MAX 4096
/* Records for one zone. A rollover with a standby key, in two digest types, needs six. */
#define RW_ZONE_ANCHORS_MAX 16

/* Each adds DS and DNSKEY records to `list`, in `arena`, without repeats. Other types are passed
 * over, as are keys that are revoked or still held down, and XML entries that are not valid at the
 * time `wall`. They fail if that leaves no anchor. */
bool rw_anchors_parse(rw_records_t *list, rw_arena_t *arena, const char *text, size_t size,
		      int64_t wall, rw_error_t *error);
bool rw_anchors_load(rw_records_t *list, rw_arena_t *arena, const char *path, int64_t wall,
		     rw_error_t *error);
bool rw_anchors_builtin(rw_records_t *list, rw_arena_t *arena, rw_error_t *error);
