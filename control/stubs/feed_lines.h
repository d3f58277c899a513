/* The lines of a feed, apart from its signature. Any thread but a poll loop. */
#pragma once

#include "rootward/feed.h"

#define RW_FEED_FORMAT "rootward-stub-feed"
#define RW_FEED_VERSION "1"
#define RW_FEED_BLANKS " \t"

/* In both, the text ends in a NUL, and each of its lines in a bare LF. */
/* Fills in the head and the zones. */
bool rw_feed_read_lines(rw_feed_t *feed, const char *text, rw_error_t *error);
/* Whether the first word of the line is `keyword`. */
bool rw_feed_line_is(const char *line, const char *keyword);
