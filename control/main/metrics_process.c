/* The metrics of the server as a whole. Those of the process have Prometheus's standard names. */
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "metrics.h"

static void write_build(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	(void)row;
	rw_family_count(family,
			RW_LABELS("version", RW_VERSION, "io", rw_server_io_text(scrape->server)),
			1);
}

static void write_healthy(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	(void)row;
	rw_family_count(family, NULL, scrape->is_healthy);
}

static void write_checks(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	(void)row;
	for (size_t i = 0; i < RW_HEALTH_CHECKS; i++) {
		const rw_health_finding_t *finding = &scrape->findings[i];
		rw_family_count(family, RW_LABELS("check", finding->check), finding->passed);
	}
}

static void write_reload_ok(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	(void)row;
	rw_family_count(family, NULL, !scrape->stats.reloads.was_last_refused);
}

/* Without dnstap there is no sample, so that no alert takes it for a lost collector. */
static void write_connected(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	(void)row;
	if (scrape->server->dnstap != NULL) {
		rw_family_count(family, NULL, scrape->stats.dnstap.connected);
	}
}

static void write_start(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	(void)row;
	rw_family_count(family, NULL, (uint64_t)scrape->server->started_at);
}

static void write_cpu(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	(void)scrape;
	(void)row;
	struct rusage usage;
	getrusage(RUSAGE_SELF, &usage);
	uint64_t seconds = (uint64_t)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec);
	rw_family_time(family, NULL,
		       seconds * 1000000 +
			       (uint64_t)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec));
}

/* The row's offset is a column of statm (proc(5)). */
static void write_memory(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	(void)scrape;
	FILE *file = fopen("/proc/self/statm", "re");
	if (file == NULL) {
		return;
	}
	char line[256];
	char *at = fgets(line, sizeof(line), file);
	fclose(file);
	if (at == NULL) {
		return;
	}
	uint64_t pages = 0;
	for (size_t column = 0; column <= row->offset; column++) {
		pages = strtoull(at, &at, 10);
	}
	rw_family_count(family, NULL, pages * (uint64_t)getpagesize());
}

/* clang-format off */
const rw_metric_t rw_metrics_process[] = {
	{"rootward_build_info", "Always 1.", .write = write_build},
	{"rootward_healthy", "Whether /health gives 200.", .write = write_healthy},
	{"rootward_health_check_ok", "Whether each check of /health passes.", .write = write_checks},
	{"rootward_health_probes_total", "Probes started for lack of other answers.",
	 RW_SCRAPED(stats.health_probes)},
	{"rootward_reloads_total", "Reloads of the config.",
	 RW_SCRAPED(stats.reloads.applied), RW_LABELS("result", "applied")},
	{RW_SCRAPED(stats.reloads.refused), RW_LABELS("result", "refused")},
	{"rootward_last_reload_ok", "0 if the latest reload was refused.", .write = write_reload_ok},
	{"rootward_dnstap_connected", "Whether a collector is connected.", .write = write_connected},
	{"rootward_dnstap_written_total", "Messages written to the collector.",
	 RW_SCRAPED(stats.dnstap.written)},
	{"rootward_dnstap_dropped_total", "Messages that the collector did not get.",
	 RW_SCRAPED(stats.dnstap.dropped_ring_full), RW_LABELS("reason", "ring_full")},
	{RW_SCRAPED(stats.dnstap.dropped_no_collector), RW_LABELS("reason", "no_collector")},
	{"process_start_time_seconds", "The Unix time of the start.", .write = write_start},
	{"process_cpu_seconds_total", "User and system time.", .write = write_cpu},
	{"process_virtual_memory_bytes", "Address space in use.", write_memory, .offset = 0},
	{"process_resident_memory_bytes", "Resident memory, without huge pages.", write_memory, .offset = 1},
	{0},
};
/* clang-format on */
