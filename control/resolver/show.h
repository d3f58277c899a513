/* Links, records and keys as an operator sees them. The caller owns each JSON value, which is NULL
 * without memory. Any thread. */
#pragma once

#include <jansson.h>

#include "link.h"

const char *rw_security_text(rw_security_t security);
/* Of a DNSKEY or a DS; 0 if it is too short. */
uint8_t rw_key_algorithm(const rw_record_t *key);
const char *rw_algorithm_text(uint8_t algorithm);

/* A line of zone text. */
json_t *rw_show_record(const rw_record_t *record);
/* A DNSKEY or a DS in short. */
json_t *rw_show_key(const rw_record_t *key);
/* Takes the object, and returns it with the link's rcode, security, cause and records. */
json_t *rw_show_link(json_t *object, const rw_link_t *link);
