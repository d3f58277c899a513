#include "rootward/log.h"

#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "rootward/clock.h"

enum {
	TEXT_MAX = 2048,
	LINE_MAX_BYTES = 4096, /* PIPE_BUF, so that lines of two threads never mix */
	SUFFIX_ROOM = 64,      /* for the count of suppressed lines, and the newline */
	SITES = 1024,	       /* several times the number of calls in the program */
	BURST_LINES = 1000,    /* a start may write one line for each configured zone */
	US_PER_LINE = 500000,  /* after the burst */
};

typedef struct site {
	const char *format;
	uint64_t paid_until_us; /* each line moves this on; it may run one burst ahead of the clock
				 */
	uint64_t suppressed;
} site_t;

/* Standard error belongs to the process, and so does what limits it. */
static rw_level_t threshold = RW_LOG_INFO;
static site_t sites[SITES];
static pthread_mutex_t sites_lock = PTHREAD_MUTEX_INITIALIZER;

void rw_log_set_level(rw_level_t level)
{
	__atomic_store_n(&threshold, level, __ATOMIC_RELAXED);
}

bool rw_log_enabled(rw_level_t level)
{
	return level <= __atomic_load_n(&threshold, __ATOMIC_RELAXED);
}

/* In a full table, a new site shares the limit of another. */
static site_t *find_site(const char *format)
{
	size_t at = (uintptr_t)format % SITES;
	for (size_t probes = 0; probes < SITES; probes++) {
		if (sites[at].format == NULL || sites[at].format == format) {
			sites[at].format = format;
			break;
		}
		at = (at + 1) % SITES;
	}
	return &sites[at];
}

static bool admit(const char *format, uint64_t *suppressed)
{
	uint64_t now_us = rw_clock_us();
	pthread_mutex_lock(&sites_lock);
	site_t *site = find_site(format);
	uint64_t paid_until_us = RW_MAX(site->paid_until_us, now_us) + US_PER_LINE;
	bool admitted = paid_until_us - now_us <= (uint64_t)BURST_LINES * US_PER_LINE;
	if (admitted) {
		site->paid_until_us = paid_until_us;
		*suppressed = site->suppressed;
		site->suppressed = 0;
	} else {
		site->suppressed++;
	}
	pthread_mutex_unlock(&sites_lock);
	return admitted;
}

static void write_line(rw_level_t level, const char *text, uint64_t suppressed)
{
	static const char *const names[] = {"error", "warning", "info", "debug"};
	char line[LINE_MAX_BYTES];
	size_t size = snprintf(line, sizeof(line), "%s: ", names[level]);
	for (; *text != '\0' && size < sizeof(line) - SUFFIX_ROOM; text++) {
		unsigned char byte = *text;
		if (byte < ' ' || byte == 0x7f) {
			size += snprintf(line + size, sizeof(line) - size, "\\%03u", byte);
		} else {
			line[size++] = *text;
		}
	}
	if (suppressed > 0) {
		size += snprintf(line + size, sizeof(line) - size,
				 " (%" PRIu64 " similar lines suppressed)", suppressed);
	}
	line[size++] = '\n';
	while (write(STDERR_FILENO, line, size) < 0 && errno == EINTR) {
	}
}

void rw_log_write(rw_level_t level, const char *format, ...)
{
	int saved_errno = errno;
	uint64_t suppressed = 0;
	if (level == RW_LOG_DEBUG || admit(format, &suppressed)) {
		char text[TEXT_MAX];
		va_list arguments;
		va_start(arguments, format);
		vsnprintf(text, sizeof(text), format, arguments);
		va_end(arguments);
		write_line(level, text, suppressed);
	}
	errno = saved_errno;
}
