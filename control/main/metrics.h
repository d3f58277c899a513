/* The page /metrics. A new metric is a row in one of the tables metrics_*.c, and a line in
 * docs/monitoring.md. Label values come from fixed sets or from the config, never from a client. */
#pragma once

#include "rootward/exposition.h"
#include "stats.h"

/* What one scrape sees. */
typedef struct rw_scrape {
	rw_stats_t stats;
	const rw_server_t *server;
	rw_priming_status_t priming;
	rw_local_root_status_t local_root;
	rw_health_finding_t findings[RW_HEALTH_CHECKS];
	bool is_healthy;
	json_t *feeds; /* as in `ctl stubs status`; may be NULL */
} rw_scrape_t;

/* A row without a name is one more sample of the metric above it. An empty row ends a table. */
typedef struct rw_metric {
	const char *name;
	const char *help;
	/* Writes the samples. Without it there is one, of the value at `offset`. */
	void (*write)(rw_family_t *family, const rw_scrape_t *scrape, const struct rw_metric *row);
	size_t offset; /* of a 64-bit number in rw_scrape_t, unless `write` means another thing */
	rw_labels_t labels;
} rw_metric_t;

#define RW_SCRAPED(member) .offset = offsetof(rw_scrape_t, member)

extern const rw_metric_t rw_metrics_traffic[], rw_metrics_resolver[], rw_metrics_rpz[],
	rw_metrics_process[];

/* For a row whose offset is that of an rw_histogram_t. */
void rw_metric_histogram(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row);
/* For an int64_t that is -1 while it is not known, and then has no sample. */
void rw_metric_if_known(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row);

void rw_metrics_write(const rw_server_t *server, FILE *out);
