/* Trust points as text, in the format of docs/dnssec.md. */
#pragma once

#include "trust_point.h"

/* For the caller to free. NULL without memory. */
char *rw_trust_store_format(const rw_trust_point_t *first, size_t *size);
/* `text` has a NUL after its `size` bytes, and is cut up. Nothing is returned after a failure. */
bool rw_trust_store_parse(rw_trust_point_t **first, char *text, size_t size, rw_error_t *error);

/* NULL where there is no file. A bad one is reported and renamed. */
rw_trust_point_t *rw_trust_store_load(const char *path);
bool rw_trust_store_save(const rw_trust_point_t *first, const char *path, rw_error_t *error);

/* A digest of the zone's records among `anchors`, in any order. */
uint64_t rw_trust_store_source(const rw_records_t *anchors, const uint8_t *zone);
