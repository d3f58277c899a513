#include "metrics.h"

static const void *value_of(const rw_scrape_t *scrape, const rw_metric_t *row)
{
	return (const char *)scrape + row->offset;
}

static void write_count(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	rw_family_count(family, row->labels, *(const uint64_t *)value_of(scrape, row));
}

void rw_metric_if_known(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	if (*(const int64_t *)value_of(scrape, row) >= 0) {
		write_count(family, scrape, row);
	}
}

void rw_metric_histogram(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	rw_family_histogram(family, value_of(scrape, row));
}

static void write_table(FILE *out, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	rw_family_t family = {0};
	for (; row->name != NULL || row->labels != NULL; row++) {
		if (row->name != NULL) {
			family = (rw_family_t){.out = out, .name = row->name, .help = row->help};
		}
		(row->write != NULL ? row->write : write_count)(&family, scrape, row);
	}
}

void rw_metrics_write(const rw_server_t *server, FILE *out)
{
	rw_scrape_t scrape = {.server = server};
	rw_stats_gather(&scrape.stats, server);
	rw_priming_read_status(server->priming, &scrape.priming);
	rw_local_root_read_status(server->local_root, &scrape.local_root);
	scrape.is_healthy = rw_health_judge(server, scrape.findings);
	json_t *stubs = json_object();
	const rw_stub_keeper_t *feeds = rw_stubs_keeper(server->stubs, RW_KEEPER_FEEDS);
	feeds->summarise(feeds->context, stubs);
	scrape.feeds = json_object_get(stubs, "feeds");

	write_table(out, &scrape, rw_metrics_traffic);
	write_table(out, &scrape, rw_metrics_resolver);
	write_table(out, &scrape, rw_metrics_rpz);
	write_table(out, &scrape, rw_metrics_process);
	json_decref(stubs);
}
