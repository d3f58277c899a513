/* YAML reads the colons and brackets of an unquoted IPv6 address as syntax: "::1" in a list,
 * "2001:db8::" and "[::1]:53" all fail or change their meaning. So they are swapped for Unicode
 * noncharacters before libyaml sees the text, and swapped back in each value. That needs no
 * knowledge of quotes or comments, and moves nothing to another line. */
#pragma once

#include "rootward/error.h"

/* Returns a masked copy for the caller to free, and updates `size`. */
char *rw_ipv6_mask(const char *text, size_t *size, rw_error_t *error);
/* In place. */
void rw_ipv6_unmask(char *value);
