#include "rootward/log.h"

#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

#include "rootward/clock.h"

enum {
	TEXT_MAX = 2048,
	LINE_MAX_BYTES = 4096, /* PIPE_BUF, so that lines of two threads never mix */
	SUFFIX_ROOM = 64,      /* for the count of suppressed lines, and the newline */
	SITES = 1024,	       /* several times the number of calls in the program */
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
static enum { STAMP_NONE, STAMP_PRIORITY, STAMP_TIME } stamp;
static site_t sites[SITES];
static pthread_mutex_t sites_lock = PTHREAD_MUTEX_INITIALIZER;

/* The variable is inherited even where standard error was sent elsewhere (systemd.exec(5)). */
static bool leads_to_journal(void)
{
	const char *stream = getenv("JOURNAL_STREAM");
	struct stat file;
	if (stream == NULL || fstat(STDERR_FILENO, &file) != 0) {
		return false;
	}
	char ours[48];
	snprintf(ours, sizeof(ours), "%ju:%ju", (uintmax_t)file.st_dev, (uintmax_t)file.st_ino);
	return strcmp(stream, ours) == 0;
}

void rw_log_start_stamping(void)
{
	stamp = leads_to_journal() ? STAMP_PRIORITY : STAMP_TIME;
}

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

static bool admit(const char *format, unsigned burst, uint64_t *suppressed)
{
	uint64_t now_us = rw_clock_us();
	pthread_mutex_lock(&sites_lock);
	site_t *site = find_site(format);
	uint64_t paid_until_us = RW_MAX(site->paid_until_us, now_us) + US_PER_LINE;
	bool admitted = paid_until_us - now_us <= (uint64_t)burst * US_PER_LINE;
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

static size_t write_stamp(rw_level_t level, char line[LINE_MAX_BYTES])
{
	static const int priorities[] = {LOG_ERR, LOG_WARNING, LOG_INFO, LOG_DEBUG};
	if (stamp == STAMP_NONE) {
		return 0;
	}
	if (stamp == STAMP_PRIORITY) {
		return snprintf(line, LINE_MAX_BYTES, "<%d>", priorities[level]);
	}
	struct timespec now;
	struct tm utc;
	clock_gettime(CLOCK_REALTIME, &now);
	size_t size = strftime(line, LINE_MAX_BYTES, "%FT%T", gmtime_r(&now.tv_sec, &utc));
	return size +
	       snprintf(line + size, LINE_MAX_BYTES - size, ".%03ldZ ", now.tv_nsec / 1000000);
}

static void write_line(rw_level_t level, const char *text, uint64_t suppressed)
{
	static const char *const names[] = {"error", "warning", "info", "debug"};
	char line[LINE_MAX_BYTES];
	size_t size = write_stamp(level, line);
	size += snprintf(line + size, sizeof(line) - size, "%s: ", names[level]);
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

void rw_log_write(rw_level_t level, unsigned burst, const char *format, ...)
{
	int saved_errno = errno;
	uint64_t suppressed = 0;
	if (level == RW_LOG_DEBUG || admit(format, burst, &suppressed)) {
		char text[TEXT_MAX];
		va_list arguments;
		va_start(arguments, format);
		vsnprintf(text, sizeof(text), format, arguments);
		va_end(arguments);
		write_line(level, text, suppressed);
	}
	errno = saved_errno;
}
